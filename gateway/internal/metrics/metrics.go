// Package metrics holds the gateway's Prometheus metrics. Their names and
// labels are part of its contract.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
)

// Metrics is those of one server.
type Metrics struct {
	Refused *prometheus.CounterVec

	dropped, irregular, changes, received, sent, requests *prometheus.CounterVec
	connected, feeds, clients, translated                 *prometheus.GaugeVec
}

// New returns metrics that are registered nowhere.
func New() *Metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Namespace: "yangbridge", Name: name, Help: help}, labels)
	}
	gauge := func(name, help string) *prometheus.GaugeVec {
		return prometheus.NewGaugeVec(prometheus.GaugeOpts{Namespace: "yangbridge", Name: name, Help: help}, []string{"target"})
	}
	return &Metrics{
		Refused:    counter("refused_total", "Requests that were refused or ended with an error.", "code"),
		dropped:    counter("dropped_total", "Messages or values that did not reach a client.", "target", "reason"),
		irregular:  counter("irregular_total", "Data that was delivered although it departs from the schema.", "target", "reason"),
		changes:    counter("schema_changes_total", "Changes of schema, once for each distinct subscription.", "target", "verdict"),
		received:   counter("leaves_received_total", "Values received from the device.", "target"),
		sent:       counter("leaves_sent_total", "Values queued for clients.", "target"),
		requests:   counter("device_requests_total", "Requests sent to the device.", "target", "operation"),
		connected:  gauge("target_connected", "Whether the device is reachable."),
		feeds:      gauge("device_subscriptions", "Subscriptions and reads in progress on the device."),
		clients:    gauge("client_subscriptions", "Paths that clients are subscribed to."),
		translated: gauge("translated_subscriptions", "Those of client_subscriptions that mappings translate."),
	}
}

// Target is the metrics of one target.
type Target struct {
	Dropped, Irregular, Changes, Requests *prometheus.CounterVec
	Received, Sent                        prometheus.Counter
	Connected, Feeds, Clients, Translated prometheus.Gauge
}

// Target returns the metrics with that target as their label.
func (m *Metrics) Target(name string) *Target {
	label := prometheus.Labels{"target": name}
	return &Target{
		Dropped: m.dropped.MustCurryWith(label), Irregular: m.irregular.MustCurryWith(label), Changes: m.changes.MustCurryWith(label),
		Requests: m.requests.MustCurryWith(label), Received: m.received.With(label), Sent: m.sent.With(label),
		Connected: m.connected.With(label), Feeds: m.feeds.With(label), Clients: m.clients.With(label), Translated: m.translated.With(label),
	}
}

func (m *Metrics) vectors() []*prometheus.MetricVec {
	return []*prometheus.MetricVec{
		m.Refused.MetricVec, m.dropped.MetricVec, m.irregular.MetricVec, m.changes.MetricVec, m.received.MetricVec,
		m.sent.MetricVec, m.requests.MetricVec, m.connected.MetricVec, m.feeds.MetricVec, m.clients.MetricVec, m.translated.MetricVec,
	}
}

// Describe implements prometheus.Collector, so that all are registered or none.
func (m *Metrics) Describe(descs chan<- *prometheus.Desc) {
	for _, vec := range m.vectors() {
		vec.Describe(descs)
	}
}

// Collect implements prometheus.Collector.
func (m *Metrics) Collect(series chan<- prometheus.Metric) {
	for _, vec := range m.vectors() {
		vec.Collect(series)
	}
}

// Forget removes the series of a target.
func (m *Metrics) Forget(name string) {
	for _, vec := range m.vectors() {
		vec.DeletePartialMatch(prometheus.Labels{"target": name})
	}
}
