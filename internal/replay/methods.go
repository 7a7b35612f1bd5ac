package replay

import (
	"fmt"
	"time"

	"github.com/qewa-go/qewa/internal/stream"
)

// QuietWindow is the one that the manual advises.
const QuietWindow = time.Hour

// The methods that reports single out.
var (
	// Tracker has default options, apart from its clock.
	Tracker = Fixed("qewa Tracker", NewTracker(0))
	// QuietTracker also has a quiet window.
	QuietTracker = Fixed("qewa Tracker, quiet window", NewTracker(QuietWindow))
	// QuietReference is the yardstick for quiet series.
	QuietReference = Windowed("exact window", stream.UsualWindow, NewExact)
	// Reference is the yardstick: no histogram or sketch over a minute knows more.
	Reference   = Windowed("exact window", stream.LongWindow, NewExact)
	Classic     = Windowed("classic histogram", stream.LongWindow, Scraping(NewClassic))
	Native      = Windowed("native histogram", stream.LongWindow, Scraping(NewNative))
	NativeShort = Windowed("native histogram", stream.ShortWindow, Scraping(NewNative))
	Classic5Min = Windowed("classic histogram", stream.UsualWindow, Scraping(NewClassic))
	Native5Min  = Windowed("native histogram", stream.UsualWindow, Scraping(NewNative))
)

// Windowed returns a method that is read over so many seconds, and says so in its name.
func Windowed(name string, seconds float64, build func(window float64) Instance) Method {
	span := fmt.Sprintf("%v s", seconds)
	if seconds >= 60 {
		span = fmt.Sprintf("%v min", seconds/60)
	}
	return Fixed(name+", "+span, func() Instance { return build(seconds) })
}
