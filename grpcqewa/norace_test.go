//go:build !race

package grpcqewa_test

const underRaceDetector = false
