// Grpcprobe is the probe for grpcqewa. It is a program of its own, since it runs
// in that module, and the first release has none.
package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/qewa-go/qewa/grpcqewa"
)

// endings has a code of each status class.
var endings = []codes.Code{codes.OK, codes.NotFound, codes.Internal, codes.Canceled}

// service ends a call with the code that its request names.
type service struct {
	grpc_health_v1.UnimplementedHealthServer
}

func (service) Check(_ context.Context, r *grpc_health_v1.HealthCheckRequest) (*grpc_health_v1.HealthCheckResponse, error) {
	code, err := strconv.Atoi(r.GetService())
	check(err)
	return &grpc_health_v1.HealthCheckResponse{}, status.Error(codes.Code(code), "")
}

func main() {
	// The second time, all but the first series overflow.
	for _, maxSeries := range []int{100, 1} {
		registry := prometheus.NewRegistry()
		makeCalls(registry, grpcqewa.WithMaxSeries(maxSeries), grpcqewa.WithSlowThreshold(time.Second),
			grpcqewa.WithSkip(func(string) bool { return false }))
		printRegistry(registry)
	}
}

func makeCalls(registry prometheus.Registerer, options ...grpcqewa.Option) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	server := grpc.NewServer(append(grpcqewa.ServerOptions(registry, options...),
		grpc.UnknownServiceHandler(func(any, grpc.ServerStream) error { return status.Error(codes.Unimplemented, "") }))...)
	grpc_health_v1.RegisterHealthServer(server, service{})
	go func() { check(server.Serve(listener)) }()
	defer server.GracefulStop()

	conn, err := grpc.NewClient("passthrough:///"+listener.Addr().String(), append(grpcqewa.DialOptions(registry, options...),
		grpc.WithNoProxy(), grpc.WithTransportCredentials(insecure.NewCredentials()))...)
	check(err)
	call := func(method string, want codes.Code) {
		request := &grpc_health_v1.HealthCheckRequest{Service: strconv.Itoa(int(want))}
		if err := conn.Invoke(context.Background(), method, request, &grpc_health_v1.HealthCheckResponse{}); status.Code(err) != want {
			log.Fatalf("%s: got %v, want %v", method, err, want)
		}
	}
	for _, code := range endings {
		call(grpc_health_v1.Health_Check_FullMethodName, code)
	}
	call("/made.Up/Method", codes.Unimplemented)
	check(conn.Close())
}

// printRegistry prints the label values of counters too, since an unknown method has no gauge.
func printRegistry(registry prometheus.Gatherer) {
	families, err := registry.Gather()
	check(err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			var keys []string
			for _, label := range m.GetLabel() {
				keys = append(keys, label.GetName())
				if m.GetGauge() != nil || m.GetCounter().GetValue() > 0 {
					fmt.Printf("label grpcqewa %s=%q\n", label.GetName(), label.GetValue())
				}
			}
			fmt.Printf("series grpcqewa %s{%s} %s\n", family.GetName(), strings.Join(keys, ","), strings.ToLower(family.GetType().String()))
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
