package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestServesItsOwnLoadAndLeavesNothingRunning(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	cfg := configOf(t, "-addr=127.0.0.1:0")
	output, stdout := io.Pipe()
	done := make(chan error, 1)
	go func() {
		done <- serve(ctx, cfg, stdout)
		_ = stdout.Close()
	}()
	firstLine, err := bufio.NewReader(output).ReadString('\n')
	require.NoError(t, err)
	require.NoError(t, output.Close())
	url := regexp.MustCompile(`http://(127\.0\.0\.1:\d+)/`).FindStringSubmatch(firstLine)
	require.NotNil(t, url, firstLine)

	// A browser keeps spare connections like this one, on which it sends nothing.
	silent, err := net.Dial("tcp", url[1])
	require.NoError(t, err)
	defer func() { _ = silent.Close() }()

	require.EventuallyWithT(t, func(t *assert.CollectT) {
		resp, err := http.Get(url[0] + "live.json")
		require.NoError(t, err)
		defer func() { _ = resp.Body.Close() }()
		var body live
		require.NoError(t, json.NewDecoder(resp.Body).Decode(&body))
		require.NotEmpty(t, body.Readings)
		assert.NotNil(t, body.Readings[len(body.Readings)-1].QEWA)
	}, 30*time.Second, 50*time.Millisecond)

	stop()
	require.NoError(t, <-done)
	require.NoError(t, silent.SetReadDeadline(time.Now().Add(3*time.Second)))
	_, err = silent.Read(make([]byte, 1))
	assert.ErrorIs(t, err, io.EOF)
}

func TestStoppingDoesNotWaitForSlowRequests(t *testing.T) {
	simulate(t, configOf(t, "-load=false"), func(t *testing.T, d *demo) {
		d.journal.setIncident(slowIncident)
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
		defer cancel()
		w, start := httptest.NewRecorder(), time.Now()
		d.handler.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodGet, "/api/fast", nil))
		assert.Equal(t, 10*time.Millisecond, time.Since(start))
		assert.Equal(t, http.StatusServiceUnavailable, w.Code)
	})
}

func TestSaysWhyItCannotListen(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = taken.Close() }()
	for addr, want := range map[string]string{
		taken.Addr().String(): taken.Addr().String() + " is already in use",
		"8080":                "-addr host:port",
	} {
		var stdout strings.Builder
		assert.ErrorContains(t, serve(t.Context(), configOf(t, "-addr", addr), &stdout), want)
		assert.Empty(t, stdout.String())
	}
}

func TestPrintsAnAddressThatABrowserCanOpen(t *testing.T) {
	for ip, want := range map[string]string{
		"0.0.0.0": "http://127.0.0.1:80/",
		"::":      "http://127.0.0.1:80/",
		"::1":     "http://[::1]:80/",
	} {
		assert.Equal(t, want, browserURL(&net.TCPAddr{IP: net.ParseIP(ip), Port: 80}))
	}
}

func TestFlags(t *testing.T) {
	assert.Equal(t, config{addr: "127.0.0.1:8080", load: true, window: time.Minute, quiet: time.Hour, slow: 300 * time.Millisecond}, configOf(t))
	assert.Zero(t, configOf(t, "-window=2s").quiet)
	assert.Equal(t, time.Minute, configOf(t, "-window=2s", "-quiet-window=1m").quiet)
	for args, want := range map[string]string{
		"-window 0":        "-window is 0s",
		"-quiet-window 1s": "-quiet-window is 1s",
		"-slow -1s":        "-slow is -1s",
		"-load false":      `unexpected argument "false"`,
	} {
		var stderr strings.Builder
		_, err := parseFlags(strings.Fields(args), &stderr)
		assert.Error(t, err, args)
		assert.Contains(t, stderr.String(), want)
	}
}
