// Package proptest makes the property tests repeatable. Only tests import it.
package proptest

import (
	"flag"
	"os"
	"testing"
)

// Main runs a package's tests with a fixed seed for rapid, which otherwise draws a
// new one in every run. Call it from TestMain. To try new cases, pass -rapid.seed=0.
func Main(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}
