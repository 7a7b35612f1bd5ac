package grpcqewa

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzSplitMethod(f *testing.F) {
	for _, seed := range []string{"", "/", "//", "bare", "/shop.Cart/Add", "shop.Cart/Add", "/a/b/c", "/\xff/m"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, fullMethod string) {
		parts := strings.Split(strings.TrimPrefix(fullMethod, "/"), "/")
		service, method := splitMethod(fullMethod)
		require.Equal(t, strings.Join(parts[:len(parts)-1], "/"), service)
		require.Equal(t, parts[len(parts)-1], method)
	})
}
