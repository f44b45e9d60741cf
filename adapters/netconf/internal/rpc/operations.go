package rpc

import (
	"cmp"
	"fmt"
	"regexp"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
)

// IETF starts the namespace of an IETF module, and its name completes it.
const IETF = "urn:ietf:params:xml:ns:yang:"

// The modules that define operations.
const (
	Subscribed  = "ietf-subscribed-notifications"
	Push        = "ietf-yang-push"
	EarlyEvents = "ietf-event-notifications"
	NMDA        = "ietf-netconf-nmda"
	Monitoring  = "ietf-netconf-monitoring"
)

// Wrap writes an element of an IETF module.
func Wrap(name, module, content string) string {
	return "<" + name + ` xmlns="` + IETF + module + `">` + content + "</" + name + ">"
}

// Text is escaped, so a start tag that an end tag follows can only be an empty element.
var emptyElement = regexp.MustCompile(`(<[^/<>][^<>]*[^/<>]|<[^/<>])></[^<>]+>`)

// CloseEmpty writes each <a></a> as <a/>, since some servers take only that.
func CloseEmpty(text string) string { return emptyElement.ReplaceAllString(text, "$1/>") }

func datastore(module, name string) string {
	return `<datastore xmlns="` + IETF + module + `" xmlns:ds="` + IETF + `ietf-datastores">ds:` + Escape(name) + "</datastore>"
}

// GetNothing is a read that selects nothing.
const GetNothing = `<get><filter type="subtree"/></get>`

// Get reads configuration and state.
func Get(f Filter, xpath bool) string { return "<get>" + f.classic(xpath) + "</get>" }

// GetConfig reads running, candidate or startup.
func GetConfig(name string, f Filter, xpath bool) string {
	return "<get-config><source><" + name + "/></source>" + f.classic(xpath) + "</get-config>"
}

// GetData reads any datastore, by RFC 8526.
func GetData(name string, f Filter, xpath bool) string {
	return Wrap("get-data", NMDA, datastore(NMDA, name)+f.element(xpath, "xpath-filter", "subtree-filter", IETF+NMDA))
}

// GetSchema asks for the text of a module. The revision may be empty.
func GetSchema(name, revision string) string {
	content := Leaf("identifier", name)
	if revision != "" {
		content += Leaf("version", revision)
	}
	return Wrap("get-schema", Monitoring, content+Leaf("format", "yang"))
}

// GetNext asks a Huawei device for the next page of a reply.
func GetNext(setID string) string {
	return `<get-next xmlns="http://www.huawei.com/netconf/capability/base/1.0" set-id="` + Escape(setID) + `"/>`
}

// CreateSubscription asks for an event stream by RFC 5277.
func CreateSubscription(stream string, f Filter) string {
	return `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">` +
		Leaf("stream", stream) + f.classic(false) + "</create-subscription>"
}

// Terms describe a subscription of RFC 8639, to a datastore or else a stream.
type Terms struct {
	Datastore, Stream string
	Filter            Filter
	XPath             bool
	// Period is zero for on-change, which Dampening goes with.
	Period, Dampening time.Duration
	// Pins is XML from package pins.
	Pins string
	// Selection, if set, is XML that stands in for the filter on a datastore.
	Selection string
}

// XML returns the terms as they stand in establish-subscription, and in a
// configured subscription.
func (t Terms) XML() string {
	if t.Stream != "" {
		return t.modifiable() + Leaf("stream", t.Stream)
	}
	if t.Period == 0 && t.Dampening > 0 {
		return t.modifiable() + Wrap("on-change", Push, Leaf("dampening-period", centiseconds(t.Dampening)))
	}
	if t.Period == 0 {
		// The defaults are what we want, and some devices deviate their leaves away.
		return t.modifiable() + Wrap("on-change", Push, "")
	}
	return t.modifiable()
}

func (t Terms) modifiable() string {
	if t.Stream != "" {
		return t.Filter.element(t.XPath, "stream-xpath-filter", "stream-subtree-filter", IETF+Subscribed) + t.Pins
	}
	content := datastore(Push, t.Datastore) + cmp.Or(t.Selection, t.DatastoreFilter())
	if t.Period > 0 {
		content += Wrap("periodic", Push, Leaf("period", centiseconds(t.Period)))
	}
	return content + t.Pins
}

// DatastoreFilter returns the element that holds the filter.
func (t Terms) DatastoreFilter() string {
	return t.Filter.element(t.XPath, "datastore-xpath-filter", "datastore-subtree-filter", IETF+Push)
}

func centiseconds(d time.Duration) string { return fmt.Sprint(int64(d / yangpush.Centisecond)) }

// Establish starts a dynamic subscription.
func Establish(t Terms) string { return Wrap("establish-subscription", Subscribed, t.XML()) }

// Modify restates a subscription's terms. One to a stream needs a filter for that.
func Modify(id uint32, t Terms) string {
	return Wrap("modify-subscription", Subscribed, Leaf("id", fmt.Sprint(id))+t.modifiable())
}

// Delete ends a subscription.
func Delete(id uint32) string {
	return Wrap("delete-subscription", Subscribed, Leaf("id", fmt.Sprint(id)))
}

// Resync asks an on-change subscription for its whole state.
func Resync(id uint32) string { return Wrap("resync-subscription", Push, Leaf("id", fmt.Sprint(id))) }

// EstablishEarly is Establish in the dialect of the drafts before RFC 8641,
// whose filters use each module's own prefix.
func EstablishEarly(t Terms, prefixes map[string]string) string {
	expression, declarations := t.Filter.XPath(prefixes)
	trigger := Wrap("dampening-period", Push, centiseconds(t.Dampening))
	if t.Period > 0 {
		trigger = Wrap("period", Push, centiseconds(t.Period))
	}
	return Wrap("establish-subscription", EarlyEvents,
		`<stream xmlns:yp="`+IETF+Push+`">yp:yang-push</stream>`+
			`<xpath-filter xmlns="`+IETF+Push+`"`+declarations+">"+expression+"</xpath-filter>"+trigger)
}

// DeleteEarly is Delete in that dialect.
func DeleteEarly(id uint32) string {
	return Wrap("delete-subscription", EarlyEvents, Leaf("subscription-id", fmt.Sprint(id)))
}

// IETFPath returns a path of containers in one IETF module.
func IETFPath(module string, names ...string) []Step {
	steps := make([]Step, len(names))
	for i, name := range names {
		steps[i] = Step{Module: module, Namespace: IETF + module, Name: name}
	}
	return steps
}
