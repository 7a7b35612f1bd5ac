package dashboards

import (
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The compose file is never run by a test, so at least its references are checked.
func TestComposeAgreesWithTheFilesItMounts(t *testing.T) {
	compose := readYAML[struct {
		Services map[string]struct{ Command, Ports, Volumes []string }
		Volumes  map[string]struct{}
	}](t, "compose.yaml")

	var listening []string
	for name, service := range compose.Services {
		for _, port := range service.Ports {
			assert.True(t, strings.HasPrefix(port, "127.0.0.1:"), "%s is published beyond loopback", name)
			listening = append(listening, name+port[strings.LastIndex(port, ":"):])
		}
		for _, volume := range service.Volumes {
			source, _, _ := strings.Cut(volume, ":")
			if _, named := compose.Volumes[source]; !named {
				_, err := os.Stat(source)
				assert.NoError(t, err)
			}
		}
	}

	config := readYAML[struct {
		Global map[string]string
		Jobs   []struct {
			Static []struct{ Targets []string } `yaml:"static_configs"`
		} `yaml:"scrape_configs"`
	}](t, "prometheus/prometheus.yml")
	assert.Subset(t, listening, config.Jobs[0].Static[0].Targets)

	// A command replaces the image's own, which names the configuration.
	assert.Contains(t, compose.Services["prometheus"].Volumes, "./prometheus:/etc/prometheus:ro")
	assert.Subset(t, compose.Services["prometheus"].Command,
		[]string{"--config.file=/etc/prometheus/prometheus.yml", "--enable-feature=exemplar-storage"})

	source := readYAML[struct {
		Datasources []struct {
			URL      string
			Settings map[string]string `yaml:"jsonData"`
		}
	}](t, "grafana/provisioning/datasources/prometheus.yml").Datasources[0]
	address, err := url.Parse(source.URL)
	require.NoError(t, err)
	assert.Contains(t, listening, address.Host)
	assert.Equal(t, config.Global["scrape_interval"], source.Settings["timeInterval"])

	provider := readYAML[struct {
		Providers []struct{ Options map[string]string }
	}](t, "grafana/provisioning/dashboards/qewa.yml").Providers[0]
	assert.Contains(t, compose.Services["grafana"].Volumes, "./grafana/dashboards:"+provider.Options["path"]+":ro")
}
