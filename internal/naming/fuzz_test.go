package naming

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzNameAndUnit(f *testing.F) {
	var words []string
	for _, u := range units {
		words = append(words, u.Word)
		f.Add("x_" + u.Word)
	}
	for _, name := range []string{
		"", "x", "seconds", "_seconds", "x__seconds", "x_bytes_seconds", "x_bytes_per_second", "_bytes_per_second",
		"rows_per_hour", "x_per_day_per_day", "x_per_second_bytes", "x_seconds_total", "x_qewa", "\xff_seconds",
	} {
		f.Add(name)
	}
	shortestBase := regexp.MustCompile(`(?s)^(.+?|)((?:_(?:` + strings.Join(words, "|") + `))?(?:_(?:` + strings.Join(rateWords[:], "|") + `))?)$`)

	f.Fuzz(func(t *testing.T, name string) {
		parts := shortestBase.FindStringSubmatch(name)
		base, unit := parts[1], parts[2]
		require.Equal(t, strings.TrimPrefix(unit, "_"), UnitOf(name))
		require.Equal(t, base+"_qewa"+unit, Quantile.Prometheus(name))
		require.Equal(t, base+"_qewa_observed"+unit+"_total", Observed.Prometheus(name))
		require.Equal(t, base+"_qewa_observations_total", Observations.Prometheus(name))
		require.Equal(t, UnitOf(name), UnitOf(Max.Prometheus(name)), "the unit must stay last")
		if u := LookUpUnit(UnitOf(name)); u.Word != "" {
			require.Equal(t, u, LookUpUnit(u.Symbol))
		}
	})
}
