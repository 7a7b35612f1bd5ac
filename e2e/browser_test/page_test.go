package browser_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/demo"
)

func TestLivePage(t *testing.T) {
	for library, flag := range map[string]string{"promqewa": "-otel=false", "otelqewa": "-otel"} {
		t.Run(library, func(t *testing.T) {
			b := newTab(t)
			service := demo.Start(t, flag)
			b.do(chromedp.Navigate(service.URL))

			checkCharts(b)
			b.waitFor(`/^[\d.]+ m?s$/.test(document.querySelector("#rare .max .reading").textContent)`)
			assert.Equal(t, library, evaluate[string](b, `document.getElementById("library").textContent`))
			checkKeyboard(b, service)
			checkNarrowScreens(b)
			b.assertQuietAndWithin(service.URL)

			service.SetIncident(t, "timeouts")
			b.waitForStatus("timing out")
			service.Stop(t)
			b.waitForStatus("does not answer")
		})
	}
}

func checkCharts(b *tab) {
	for panel, lines := range map[string]string{"#qewa": "4", "#histogram": "3"} {
		b.waitFor(`[...document.querySelectorAll("` + panel + ` .series")].filter(p => p.getBBox().width > 10).length === ` + lines)
		b.waitFor(`(canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data
			.filter((value, i) => i % 4 === 3 && value > 0).length > 200)(document.querySelector("` + panel + ` canvas"))`)
		labels := evaluate[[]string](b, `[...document.querySelectorAll("`+panel+` svg text")].map(e => e.textContent)`)
		assert.Subset(b.t, labels, []string{"Latency (log scale)", "10 ms", "1 s", "Seconds ago", "now", "p50", "p90", "p99"})
		assert.Regexp(b.t, `^[\d.]+ m?s$`, evaluate[string](b, `document.querySelector("`+panel+` .p99 .reading").textContent`))
		assert.Regexp(b.t, `\d(%|×)`, evaluate[string](b, `document.querySelector("`+panel+` .p99 .verdict").textContent`))
	}
	assert.Regexp(b.t, `(?s)p50.*p90.*p99.*request`, evaluate[string](b, `document.querySelector(".legend").innerText`))
}

func checkKeyboard(b *tab, service *demo.Process) {
	const pressed = `[...document.querySelectorAll("[aria-pressed=true]")].map(e => e.dataset.incident)`
	b.do(chromedp.KeyEvent(kb.Tab), chromedp.KeyEvent(kb.Enter))
	b.waitForStatus("every request is slow")
	b.waitFor(`[...document.querySelectorAll(".panels :not(.peak) > .verdict")].every(e => e.textContent === "changing…")`)
	assert.Equal(b.t, "slow", service.Live(b.t).Incident)
	assert.Equal(b.t, []string{"slow"}, evaluate[[]string](b, pressed))
	assert.Equal(b.t, "solid", evaluate[string](b, `getComputedStyle(document.activeElement).outlineStyle`))

	// The incident reaches the number and the line: p50 passes the 100 ms gridline.
	b.waitFor(`parseFloat(document.querySelector("#qewa .p50 .reading").textContent) > 200`)
	b.waitFor(`document.querySelector("#qewa .series.p50").getBBox().y <
		[...document.querySelectorAll("#qewa text")].find(e => e.textContent === "100 ms").getBBox().y`)
	b.waitFor(`document.querySelector("#qewa .incident").getBBox().width > 0`)

	for _, step := range []struct{ keys, status, incident string }{
		{kb.Tab + " ", "a few requests are slow", "tail"},
		{" ", "No incident", "none"}, // a pressed button lets go
		{kb.Tab + kb.Enter, "timing out", "timeouts"},
		{kb.Tab + kb.Enter, "stalls now and then", "stalls"},
		{kb.Tab + kb.Enter, "No incident", "none"},
	} {
		b.do(chromedp.KeyEvent(step.keys))
		b.waitForStatus(step.status)
		assert.Equal(b.t, step.incident, service.Live(b.t).Incident)
	}
	assert.Empty(b.t, evaluate[[]string](b, pressed))
}

func checkNarrowScreens(b *tab) {
	for _, width := range []int64{780, 375, 320} {
		b.do(chromedp.EmulateViewport(width, 700))
		b.waitFor(fmt.Sprintf(`innerWidth === %d && (c => c.width === c.clientWidth)(document.querySelector("canvas"))`, width))
		overflowing := evaluate[[]string](b, `[...document.querySelectorAll("html, section, button, dd")]
			.filter(e => e.scrollWidth > e.clientWidth).map(e => e.tagName + " " + e.textContent.slice(0, 40))`)
		assert.Empty(b.t, overflowing, "at %d pixels", width)
	}
}

func TestThePeakStaysUpBetweenStalls(t *testing.T) {
	b := newTab(t)
	service := demo.Start(t)
	b.do(chromedp.Navigate(service.URL))
	b.waitForStatus("No incident")
	b.do(chromedp.Click(chromedp.CSS(`[data-incident="stalls"]`)))

	const inSeconds = `/^[\d.]+ s$/.test(document.querySelector("#qewa .%s .reading").textContent)`
	const lineEnd = `(p => p.getPointAtLength(p.getTotalLength()).y)(document.querySelector("#qewa .series.%s"))`
	b.waitFor(fmt.Sprintf(inSeconds+" && !"+inSeconds+" && "+lineEnd+" + 20 < "+lineEnd, "peak", "p99", "peak", "p99"))
	assert.Contains(t, evaluate[[]string](b, `[...document.querySelectorAll("#qewa .series-name")].map(e => e.textContent)`), "peak")
	b.assertQuietAndWithin(service.URL)
}

func TestPageShowsPercentilesWithoutAMax(t *testing.T) {
	const readings = `[...document.querySelectorAll("#rare .reading")].map(e => e.textContent).join()`
	for _, mode := range []string{"-otel=false", "-otel"} {
		t.Run(mode, func(t *testing.T) {
			b := newTab(t)
			service := demo.Start(t, mode, "-load=false", "-window=2s", "-quiet-window=1h")
			b.do(chromedp.Navigate(service.URL))
			b.waitFor(`document.querySelector("#rare .state").textContent.includes("no gauges")`)

			service.Succeed(t, "/api/report")
			b.waitFor(`document.querySelector("#rare .state").textContent.includes("no maximum")`)
			assert.Regexp(t, `^([\d.]+ m?s,){3}–$`, evaluate[string](b, readings))
			b.waitFor(`document.querySelector("#qewa .p99 .verdict").textContent === "remembered"`)
			assert.NotRegexp(t, `NaN|undefined|null|Infinity`, evaluate[string](b, `document.body.innerHTML`))
			checkNarrowScreens(b)
			b.assertQuietAndWithin(service.URL)
		})
	}
}

func TestPageWithoutTraffic(t *testing.T) {
	b := newTab(t)
	service := demo.Start(t, "-load=false")
	b.do(chromedp.Navigate(service.URL))
	b.waitForStatus("No requests")
	assert.NotRegexp(t, `NaN|undefined|null|Infinity`, evaluate[string](b, `document.body.innerHTML`))
	b.assertQuietAndWithin(service.URL)
}

func TestAnotherOriginCannotStartAnIncident(t *testing.T) {
	b := newTab(t)
	service := demo.Start(t, "-load=false")
	target := service.URL + "/incident/slow"
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<!doctype html><form method="post" action="`+target+`"><button>Send</button></form>`)
	}))
	defer other.Close()

	b.do(chromedp.Navigate(other.URL), chromedp.Click(chromedp.CSS("button")))
	require.Eventually(t, func() bool { return b.statusOf(target) != 0 }, time.Minute, 50*time.Millisecond)
	assert.EqualValues(t, http.StatusForbidden, b.statusOf(target))
	assert.Equal(t, "none", service.Live(t).Incident)
}
