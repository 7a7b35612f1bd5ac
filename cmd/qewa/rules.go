package main

import (
	"flag"
	"fmt"

	"github.com/qewa-go/qewa/internal/promrules"
)

const rulesHelp = `Usage: qewa rules [flags]

Prints a Prometheus rule file. It has the alerts for HTTP and gRPC services, and
the recording rules that estimate p50, p90 and p99 over all replicas of a service.
To change something, run the command again with other flags and do not edit the file.

Examples:
  Every rule and alert, to list under rule_files in prometheus.yml:
    qewa rules > qewa-rules.yml

  Alert when p99 is above 300 ms, and allow one slow request in a thousand:
    qewa rules -limit 300ms -objective 0.999 > qewa-rules.yml

  The same rules for the Prometheus Operator:
    qewa rules -prometheusrule -label release=kube-prometheus-stack > qewa-rules.yml

  Keep regions apart, and leave out the rules for each route, which cost the most:
    qewa rules -by region -without routes > qewa-rules.yml

  The rules for a metric of your own, by payment method and with an alert:
    qewa rules -metric checkout_duration_seconds -by method -limit 2s > checkout-rules.yml

The parts that -without can leave out:
  alerts   every alert
  routes   the quantiles of each HTTP route and each gRPC method
  hosts    the quantiles of each host that an HTTP client calls
  grpc     everything for gRPC
`

func setUpRules(flags *flag.FlagSet) action {
	request := promrules.AddFlags(flags)
	return func(call invocation) error {
		if len(call.operands) > 0 {
			return usageError{fmt.Errorf("unexpected argument %q; name a metric with -metric, and save the rules with > FILE", call.operands[0])}
		}
		text, err := request.Text(call.line)
		if err != nil {
			return usageError{err}
		}
		_, err = call.stdout.Write(text)
		return err
	}
}
