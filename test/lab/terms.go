package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

const netconfStream = "NETCONF"

// terms are what a subscription asks for, by RPC or in configuration.
type terms struct {
	datastore string // operational or running; empty for a stream
	stream    string
	filter    tree.Filter
	asked     *tree.Node // the filter as it came, for repeating in notifications
	pins      []Pin
	stopTime  time.Time

	period      time.Duration
	onChange    bool
	dampening   time.Duration
	syncOnStart bool

	// The rest is for configured subscriptions.
	encoding  Encoding
	purpose   string
	receivers []receiver
	source    string // the configuration behind all this, to tell when it changes
}

func (r *Router) filterRoot(t terms) *tree.Def {
	if t.stream != "" {
		return r.schema.Events
	}
	return r.schema.Data
}

// readTerms changes t by what request says. Named filters are looked up in config.
func (r *Router) readTerms(t *terms, request, config *tree.Node) *refusal {
	if stream := request.Child("stream"); stream != nil {
		t.stream = stream.Text
	}
	if datastore := request.Child("datastore"); datastore != nil {
		t.datastore = strings.TrimPrefix(datastore.Text, datastorePrefix)
	}
	switch {
	case (t.stream == "") == (t.datastore == ""):
		return &refusal{tag: "missing-element", message: "a subscription is to either a stream or a datastore"}
	case t.stream != "" && t.stream != netconfStream:
		return &refusal{tag: "invalid-value", message: "there is no stream " + t.stream}
	case t.stream == "" && t.datastore != operational && t.datastore != running:
		return refuse(model.Push, "datastore-not-subscribable", "cannot subscribe to "+t.datastore)
	}
	if stop := request.Child("stop-time"); stop != nil {
		t.stopTime, _ = time.Parse(time.RFC3339Nano, stop.Text) // its type has been checked
	}
	if pins := r.readPins(request); pins != nil {
		t.pins = pins
	}
	holder := request
	if ref := request.Child("selection-filter-ref"); ref != nil {
		holder = config.Child("filters").Entry("selection-filter", ref.Text)
		if holder == nil {
			return &refusal{tag: "data-missing", message: "there is no selection-filter " + ref.Text}
		}
		t.pins = slices.Concat(t.pins, r.readPins(holder))
	}
	// Pins come first: they explain why a filter names a node that is gone.
	return cmp.Or(r.checkPins(t.pins), r.readFilter(t, holder), r.readTrigger(t, request))
}

func (r *Router) readFilter(t *terms, holder *tree.Node) *refusal {
	forStream := cmp.Or(holder.Child("stream-subtree-filter"), holder.Child("stream-xpath-filter"))
	forDatastore := cmp.Or(holder.Child("datastore-subtree-filter"), holder.Child("datastore-xpath-filter"))
	if t.stream == "" && forStream != nil || t.stream != "" && forDatastore != nil {
		return &refusal{tag: "bad-element", message: "the filter is for another kind of target"}
	}
	t.asked = cmp.Or(forStream, forDatastore, t.asked)
	var err error
	t.filter, err = r.filter(t.asked, r.filterRoot(*t))
	if err != nil {
		return refuse(model.Subscribed, "filter-unsupported", "the filter is not supported").withHint("filter-failure-hint", err.Error())
	}
	return nil
}

func (r *Router) readTrigger(t *terms, request *tree.Node) *refusal {
	periodic, onChange := request.Child("periodic"), request.Child("on-change")
	switch {
	case t.stream != "" && cmp.Or(periodic, onChange) != nil:
		return &refusal{tag: "bad-element", message: "a stream has no update trigger"}
	case periodic != nil && t.onChange, onChange != nil && t.period != 0:
		return &refusal{tag: "invalid-value", message: "the kind of trigger cannot be modified"}
	case periodic != nil:
		t.period = time.Duration(number(periodic.Value("period"))) * centisecond
		if nearest := r.nearestPeriod(t.period); nearest != t.period {
			return refuse(model.Push, "period-unsupported", fmt.Sprintf("a period of %v is not supported", t.period)).
				withHint("period-hint", fmt.Sprint(centiseconds(nearest)))
		}
	case onChange != nil && r.cfg.NoOnChange:
		return refuse(model.Push, "on-change-unsupported", "these nodes cannot be watched for changes")
	case onChange.Child("excluded-change") != nil:
		return refuse(model.Push, "cant-exclude", "no kind of change can be excluded")
	case onChange != nil:
		if !t.onChange {
			t.onChange, t.syncOnStart = true, onChange.Value("sync-on-start") != "false"
		}
		t.dampening = time.Duration(number(onChange.Value("dampening-period"))) * centisecond
		if t.dampening < r.cfg.MinDampening {
			return refuse(model.Push, "period-unsupported", fmt.Sprintf("a dampening period of %v is not supported", t.dampening)).
				withHint("period-hint", fmt.Sprint(centiseconds(r.cfg.MinDampening)))
		}
	case t.stream == "" && t.period == 0 && !t.onChange:
		return &refusal{tag: "missing-element", message: "periodic or on-change is required"}
	}
	return nil
}

// nearestPeriod returns the shortest supported period that is not below want, or else the longest.
func (r *Router) nearestPeriod(want time.Duration) time.Duration {
	periods := r.cfg.Periods
	if len(periods) == 0 {
		return max(want, r.cfg.MinPeriod)
	}
	i, _ := slices.BinarySearch(periods, want)
	return periods[min(i, len(periods)-1)]
}

// stateNotification builds subscription-started or subscription-modified.
func (r *Router) stateNotification(name string, id uint32, t terms) *tree.Node {
	sn, yp := model.Subscribed, model.Push
	return sn.Container(name, append([]*tree.Node{
		sn.Uint32("id", id),
		sn.Optional("stream", t.stream),
		only(t.stream == "", yp.Leaf("datastore", tree.Identity, datastorePrefix+t.datastore)),
		t.asked,
		only(!t.stopTime.IsZero(), sn.String("stop-time", timestamp(t.stopTime))),
		only(t.receivers != nil, sn.Leaf("transport", tree.Identity, model.TransportUDP)),
		sn.Leaf("encoding", tree.Identity, encodings[t.encoding].identity),
		sn.Optional("purpose", t.purpose),
		only(t.period != 0, yp.Container("periodic", yp.Uint32("period", centiseconds(t.period)))),
		only(t.onChange, yp.Container("on-change",
			yp.Uint32("dampening-period", centiseconds(t.dampening)), yp.Bool("sync-on-start", t.syncOnStart))),
	}, r.versionNodes(t)...)...)
}
