package series

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/rule"
)

const (
	// DefaultMaxSeries is the cap when Config.MaxSeries is zero.
	DefaultMaxSeries = 2000
	// DefaultWindow is the window when Config.Window is zero.
	DefaultWindow = rule.DefaultWindow
)

// Config configures a Store. The zero value works.
type Config struct {
	core.Options
	// MaxSeries caps the label sets, not counting the overflow series.
	MaxSeries int
	// IdleExpiry is how long a series may go unused before Collect removes it,
	// even if QuietWindow is longer. Zero means that series never expire.
	IdleExpiry time.Duration
	// SlowThreshold is the value above which an observation counts as slow.
	// Zero means that none does.
	SlowThreshold float64
	// SortBy lists the positions of the label values by which Collect orders the
	// series, the most significant first. Nil means from left to right.
	SortBy []int
}

// Validate returns an error that names the first bad field.
func (c Config) Validate() error {
	switch {
	case c.MaxSeries < 0:
		return fmt.Errorf("MaxSeries is %d, want a positive number, or 0 for the default", c.MaxSeries)
	case c.IdleExpiry < 0:
		return fmt.Errorf("IdleExpiry is %v, want a positive duration, or 0 for no expiry", c.IdleExpiry)
	case !(c.SlowThreshold >= 0 && c.SlowThreshold <= math.MaxFloat64):
		return fmt.Errorf("SlowThreshold is %v, want a positive finite value, or 0 for none", c.SlowThreshold)
	}
	_, err := core.NewTracker(c.Options)
	return err
}

// Permanent returns c without the user's cap and expiry. It is for a metric
// with a few known label sets, such as the whole service's status classes,
// which the exporter creates at the start and must always export.
func (c Config) Permanent() Config {
	c.MaxSeries, c.IdleExpiry = 0, 0
	return c
}

// DifferingField names the first field in which two valid configurations
// differ once the defaults are filled in, or returns "" if they agree.
func (c Config) DifferingField(other Config) string {
	switch {
	case !slices.Equal(c.trackedQuantiles(), other.trackedQuantiles()):
		return "Quantiles"
	case cmp.Or(c.Window, DefaultWindow) != cmp.Or(other.Window, DefaultWindow):
		return "Window"
	case c.QuietWindow != other.QuietWindow:
		return "QuietWindow"
	case (c.Now == nil) != (other.Now == nil): // Functions cannot be compared further.
		return "Now"
	case cmp.Or(c.MaxSeries, DefaultMaxSeries) != cmp.Or(other.MaxSeries, DefaultMaxSeries):
		return "MaxSeries"
	case c.IdleExpiry != other.IdleExpiry:
		return "IdleExpiry"
	case c.SlowThreshold != other.SlowThreshold:
		return "SlowThreshold"
	}
	return ""
}

func (c Config) trackedQuantiles() []float64 {
	tracker, err := core.NewTracker(c.Options)
	if err != nil {
		return nil
	}
	return tracker.Quantiles()
}
