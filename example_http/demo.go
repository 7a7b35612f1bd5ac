package main

import (
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

//go:embed page
var page embed.FS

// demo joins the measured service to the live page.
type demo struct {
	handler  http.Handler
	library  string
	registry *prometheus.Registry
	journal  *journal
	classic  *classicHistogram
}

func newDemo(cfg config, seed uint64) (*demo, error) {
	d := &demo{registry: prometheus.NewRegistry(), journal: newJournal(), classic: newClassicHistogram()}
	app := newService(seed, d.journal.incident, d.record)

	if cfg.otel {
		var err error
		if app, err = withOTel(app, d.registry, cfg.window, cfg.quiet, cfg.slow); err != nil {
			return nil, err
		}
		d.library = "otelqewa"
	} else {
		app = withPrometheus(app, d.registry, cfg.window, cfg.quiet, cfg.slow)
		d.library = "promqewa"
	}

	mux, tracedApp := http.NewServeMux(), traced(app)
	for _, r := range routes {
		mux.Handle("GET "+r.pattern, tracedApp)
	}
	mux.Handle("GET /metrics", app)
	mux.HandleFunc("GET /{$}", servePage)
	mux.HandleFunc("GET /page/{file}", servePage)
	mux.HandleFunc("GET /live.json", d.serveLive)
	mux.Handle("POST /incident/{name}", http.NewCrossOriginProtection().Handler(http.HandlerFunc(d.setIncident)))
	d.handler = mux
	return d, nil
}

func (d *demo) record(r request) {
	d.journal.addRequest(r)
	if r.succeeded() {
		d.classic.Observe(r.Seconds)
	}
}

func servePage(w http.ResponseWriter, r *http.Request) {
	name := "page/index.html"
	if file := r.PathValue("file"); file != "" {
		name = "page/" + file
	}
	// Framing would let another site have the buttons clicked.
	w.Header().Set("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'")
	http.ServeFileFS(w, r, page, name)
}

func (d *demo) serveLive(w http.ResponseWriter, r *http.Request) {
	var after uint64
	if text := r.URL.Query().Get("after"); text != "" {
		var err error
		if after, err = strconv.ParseUint(text, 10, 64); err != nil {
			http.Error(w, "after must be the cursor of an earlier answer", http.StatusBadRequest)
			return
		}
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	// An error here only means that the client has left.
	_ = json.NewEncoder(w).Encode(live{Library: d.library, excerpt: d.journal.after(after)})
}

// live is the body of /live.json.
type live struct {
	Library string `json:"library"`
	excerpt
}

func (d *demo) setIncident(w http.ResponseWriter, r *http.Request) {
	name := incident(r.PathValue("name"))
	if !slices.Contains(incidents, name) {
		http.Error(w, fmt.Sprintf("no incident %q, want one of %v", name, incidents), http.StatusNotFound)
		return
	}
	d.journal.setIncident(name)
	w.WriteHeader(http.StatusNoContent)
}
