package daemon

import (
	"runtime"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/pcep-gnmid/pcep-gnmid/bridge"
	"github.com/pcep-gnmid/pcep-gnmid/server"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const namespace = "pcep_gnmid"

// metrics describe the gateway itself. No label's values grow with the network: what
// concerns one peer or LSP is in the tree.
type metrics struct {
	registry  *prometheus.Registry
	rpcs      *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

func newMetrics(version string) *metrics {
	m := &metrics{
		registry: prometheus.NewRegistry(),
		rpcs: prometheus.NewCounterVec(prometheus.CounterOpts{
			Namespace: namespace, Name: "rpcs_total", Help: "gRPC calls that have ended, refused ones included.",
		}, []string{"method", "code"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Namespace: namespace, Name: "rpc_duration_seconds", Help: "Time taken by a Get or a Set, with its wait for the head-ends.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30},
		}, []string{"method"}),
	}
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Namespace: namespace, Name: "build_info", Help: "Always 1; the labels describe the build.",
		ConstLabels: prometheus.Labels{"version": version, "goversion": runtime.Version()},
	})
	build.Set(1)
	m.registry.MustRegister(m.rpcs, m.durations, build, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func (m *metrics) observe(rpc server.RPC) {
	m.rpcs.WithLabelValues(rpc.Method, rpc.Code.String()).Inc()
	if rpc.Method == "/gnmi.gNMI/Get" || rpc.Method == "/gnmi.gNMI/Set" {
		m.durations.WithLabelValues(rpc.Method).Observe(rpc.Duration.Seconds())
	}
}

// follow adds the figures that the bridge and the tree keep, read at each scrape.
func (m *metrics) follow(b *bridge.Bridge, tree *telemetry.Tree) {
	m.registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		s, stats, streams := scrape(out), b.Stats(), tree.Stats()
		s.gauge("sessions", "PCEP sessions that are up.", stats.Sessions)
		s.counter("sessions_established_total", "PCEP sessions that have come up.", stats.SessionsEstablished)
		s.counter("sessions_failed_total", "PCEP sessions that failed before they were up.", stats.SessionsFailed)
		s.counter("sessions_refused_total", "PCEP connections that were turned away.", stats.SessionsRefused)
		s.gauge("lsps", "LSPs in lsp-db.", stats.LSPs)
		s.gauges("intents", "Intents of a PCE, by status.", "status", stats.Intents)
		s.gauges("alarms", "Active alarms, by type.", "type", stats.Alarms)
		s.counter("history_events_total", "Binding SID events stored since the store was made.", stats.HistoryEvents)
		s.gauge("subscribers", "gNMI subscriptions in progress.", streams.Subscribers)
		s.counter("notifications_total", "Notifications sent to subscribers.", streams.Notifications)
		s.counter("notification_bytes_total", "Bytes in those notifications.", streams.Bytes)
		s.counter("notifications_merged_total", "Times that a slow subscriber was sent several changes to an entry as one.", streams.Merged)
	}))
}

type scrape chan<- prometheus.Metric

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_"+name, help, labels, nil)
}

func (s scrape) counter(name, help string, value uint64) {
	s <- prometheus.MustNewConstMetric(describe(name, help), prometheus.CounterValue, float64(value))
}

func (s scrape) gauge(name, help string, value int) {
	s <- prometheus.MustNewConstMetric(describe(name, help), prometheus.GaugeValue, float64(value))
}

func (s scrape) gauges(name, help, label string, values map[string]int) {
	desc := describe(name, help, label)
	for key, value := range values {
		s <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(value), key)
	}
}
