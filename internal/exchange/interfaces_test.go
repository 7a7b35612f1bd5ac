package exchange

import (
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
)

// net/http makes only two of the combinations; other middleware makes the rest.
func TestEveryCombinationOfInterfacesIsKept(t *testing.T) {
	r := &response{writer: httptest.NewRecorder()}
	for set := range notifies << 1 {
		assert.Equal(t, set, interfacesOf(r.withInterfaces(set)))
	}
}
