package dashboards

import (
	"slices"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func isForExemplars(query prometheus.Dataquery) bool { return query.Exemplar != nil && *query.Exemplar }

// Grafana leaves a hidden query out, and asks for no exemplars for an instant one.
func TestTheTailsGraphsAskForExemplars(t *testing.T) {
	for name, title := range map[string]string{"http.json": bandTitle, "metric.json": "p$percentile"} {
		all := queries(t, openBoard(t, name).panel(title))
		i := slices.IndexFunc(all, isForExemplars)
		require.GreaterOrEqual(t, i, 0, name)
		assert.Nil(t, all[i].Hide, name)
		assert.Equal(t, new(true), all[i].Range, name)
	}
}
