package exchange

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheLoserOfARaceToAddNotesKeepsTheWinnersRoute(t *testing.T) {
	var c routeContext
	c.notes().setExplicit("/first")
	c.addNotes() // as a goroutine does that found no notes a moment earlier
	route, _ := c.notes().read(http.MethodGet)
	assert.Equal(t, "/first", route)
}
