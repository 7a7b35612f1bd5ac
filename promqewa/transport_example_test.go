package promqewa_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/promqewa"
)

func ExampleTransport() {
	hung := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	defer hung.Close()

	reg := prometheus.NewRegistry()
	measure := promqewa.Transport(reg)
	client := &http.Client{Transport: measure(http.DefaultTransport)}

	client.Timeout = 10 * time.Millisecond
	if response, err := client.Get(hung.URL); err == nil {
		_ = response.Body.Close()
	}

	families, err := reg.Gather()
	if err != nil {
		log.Print(err)
		return
	}
	for _, family := range families {
		if strings.HasSuffix(family.GetName(), "observations_total") {
			fmt.Println(family.GetName(), family.GetMetric()[0].GetCounter().GetValue())
			for _, label := range family.GetMetric()[0].GetLabel() {
				if label.GetName() != "server_port" { // It differs from run to run.
					fmt.Println(label.GetName(), label.GetValue())
				}
			}
		}
	}
	// Output:
	// http_client_request_duration_qewa_observations_total 1
	// http_request_method GET
	// server_address 127.0.0.1
	// status_class error
}

func ExampleClientMetrics() {
	reg := prometheus.NewRegistry()
	transport := answering(http.StatusOK) // It stands in for the network.

	metrics, err := promqewa.NewClientMetrics(reg)
	if err != nil {
		log.Print(err)
		return
	}
	client := &http.Client{Transport: metrics.Wrap(transport)}
	payments := metrics.Host("GET", "payments.example", "443", "2xx")

	response, err := client.Get("https://payments.example/invoices/7")
	if err != nil {
		log.Print(err)
		return
	}
	_ = response.Body.Close()
	_, isKnown := payments.Quantile(0.99)
	fmt.Println(payments.Snapshot().Count, isKnown)
	// Output: 1 true
}
