package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const (
	// maxScrapes bounds the scrapes in progress; more are answered with 503.
	maxScrapes = 16
	// readTimeout is how long a client has to send its request.
	readTimeout = 10 * time.Second
	// writeTimeout is how long it has to read the answer. A profile adds its own duration.
	writeTimeout = time.Minute
	// idleTimeout is above the usual scrape intervals, so that a scraper keeps its connection.
	idleTimeout = 3 * time.Minute
)

// A monitor serves metrics, health and profiles over HTTP. It answers while the store
// is still loading.
type monitor struct {
	addr    string
	http    *http.Server
	metrics *metrics
	ready   atomic.Bool
}

func startMonitor(opts Options, failed chan<- error) (*monitor, error) {
	listener, err := net.Listen("tcp", opts.MetricsListen)
	if err != nil {
		return nil, fmt.Errorf("cannot listen for metrics; see --metrics-listen: %w", err)
	}
	m := &monitor{addr: listener.Addr().String(), metrics: newMetrics(opts.Version)}
	errorLog := slog.NewLogLogger(opts.Log.Handler(), slog.LevelWarn)

	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.metrics.registry, promhttp.HandlerOpts{ErrorLog: errorLog, MaxRequestsInFlight: maxScrapes}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", m.readiness)
	if opts.Pprof {
		mux.HandleFunc("/debug/pprof/", pprof.Index)
		mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
		mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
		if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
			opts.Log.Warn("--pprof lets anyone who can reach the metrics listener profile the gateway", "metrics", m.addr)
		}
	}
	m.http = &http.Server{Handler: mux, ErrorLog: errorLog, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout}
	go func() {
		if err := m.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			failed <- fmt.Errorf("serving metrics: %w", err)
		}
	}()
	return m, nil
}

func (m *monitor) readiness(w http.ResponseWriter, _ *http.Request) {
	if !m.ready.Load() {
		http.Error(w, "starting or stopping", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

func (m *monitor) close() {
	if m != nil {
		_ = m.http.Close() // A scrape that is cut off loses nothing.
	}
}
