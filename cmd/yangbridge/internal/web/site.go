// Package web serves the metrics, the health checks and the status page.
package web

import (
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/cluster"
	"github.com/yangbridge/yangbridge/gateway"
)

// Site is where the pages get their facts.
type Site struct {
	Version string
	Metrics prometheus.Gatherer
	// Ready says why the gateway should get no clients, or returns nil.
	Ready  func() error
	Status func() []gateway.TargetStatus
	// Mode returns a target's configured mode.
	Mode    func(target string) string
	Browser *Browser
	// Cluster may be nil.
	Cluster *cluster.Cluster
}

// Handler serves only GET and HEAD.
func (s Site) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.Metrics, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := s.Ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	mux.Handle("GET /paths", s.Browser)
	now := reading{at: time.Now()}
	mux.Handle("GET /{$}", &page{Site: s, older: now, newer: now})
	return mux
}
