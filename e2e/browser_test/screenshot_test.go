package browser_test

import (
	"flag"
	"os"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/demo"
)

var (
	screenshotPath     = flag.String("screenshot", "", "write a picture of the live page to this PNG file")
	screenshotWidth    = flag.Int64("screenshot.width", 1280, "width of the picture, in CSS pixels")
	screenshotIncident = flag.String("screenshot.incident", "slow", "incident in the picture")
)

func TestScreenshot(t *testing.T) {
	if *screenshotPath == "" {
		t.Skip("pass -screenshot FILE to take the picture in docs/start.md")
	}
	b := newTab(t)
	service := demo.Start(t)
	// A full minute first, so that the histogram has its usual history.
	time.Sleep(time.Minute)
	service.SetIncident(t, *screenshotIncident)
	time.Sleep(20 * time.Second)
	service.SetIncident(t, "none")
	time.Sleep(20 * time.Second)

	b.do(chromedp.EmulateViewport(*screenshotWidth, 800), chromedp.Navigate(service.URL))
	b.waitForStatus("No incident")
	picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(*screenshotPath, picture, 0o644))
}
