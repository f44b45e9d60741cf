package yangpush

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// A format writes envelopes in one encoding. In each text, # marks a place for a vendor's member.
type format struct {
	encoding notif.Encoding
	// An envelope has $ for the notification.
	envelopes, additions []string
	update, event, empty string
}

var formats = []format{
	{
		encoding:  notif.XML,
		envelopes: []string{`<notification>#<eventTime>2025-01-01T00:00:00Z</eventTime>#$#</notification>`, `<envelope>#<hostname>r1</hostname>#<contents>#$#</contents>#</envelope>`},
		additions: []string{``, `<slot xmlns="urn:x">3</slot>`, `<flag xmlns="urn:x"/>`, `<card xmlns="urn:x"><id>9</id><push-update/></card>`},
		update:    `<push-update>#<id>7</id>#<datastore-contents><a xmlns="urn:shop"><c><k>tool</k></c></a></datastore-contents>#</push-update>`,
		event:     `<sold xmlns="urn:shop"><price>5</price></sold>`,
		empty:     `<closed xmlns="urn:shop"/>`,
	},
	{
		encoding:  notif.JSON,
		envelopes: []string{`{#"n:notification":{#"eventTime":"2025-01-01T00:00:00Z",#$,#"sysName":"r1"}}`, `{"n:envelope":{#"contents":{#$,#"x:end":1},#"hostname":"r1"}}`},
		additions: []string{
			``, `"x:slot":3,`, `"x:flag":[null],`, `"x:card":{"id":9,"push-update":{}},`, `"x:cards":[{"id":9}],`,
			`"@":{"x:a":1},`, `"@p:push-update":{"x:a":1},`, `"@p:id":{"x:a":1},`, `"@p:datastore-contents":{"x:a":1},`,
		},
		update: `"p:push-update":{#"id":7,#"datastore-contents":{"shop:a":{"c":[{"k":"tool"}]}}}`,
		event:  `"shop:sold":{"price":5}`,
		empty:  `"shop:closed":{}`,
	},
}

// variants returns a notification in each envelope, with each addition in each place.
func (f format) variants(notification string) (bodies []string) {
	for _, envelope := range f.envelopes {
		parts := strings.Split(strings.Replace(envelope, "$", notification, 1), "#")
		for at := 1; at < len(parts); at++ {
			for _, addition := range f.additions {
				bodies = append(bodies, strings.Join(parts[:at], "")+addition+strings.Join(parts[at:], ""))
			}
		}
	}
	return bodies
}

func TestUnknownMembersOfTheEnvelopeAreSkipped(t *testing.T) {
	var r Reader
	r.Use(notiftest.Modules(t, shop))
	for _, f := range formats {
		for _, c := range []struct {
			notification string
			events       bool
			kind         Kind
			id           uint32
			data         string
		}{
			{f.update, false, Update, 7, "/a/c[shop:tool]/k string:shop:tool"},
			{f.update, true, Update, 7, "/a/c[shop:tool]/k string:shop:tool"},
			{f.event, false, Event, 0, ""},
			{f.event, true, Event, 0, "/sold/price uint:5"},
			{f.empty, true, Event, 0, ""},
		} {
			r.Data.Events = c.events
			for _, body := range f.variants(c.notification) {
				m, err := r.Read(t.Context(), f.encoding, []byte(body))
				data := strings.Join(notiftest.Lines(&r.Data.Batch), "; ")
				if err != nil || m.Kind != c.kind || m.ID != c.id || data != c.data {
					t.Errorf("%s: got kind %d, id %d, %q, %v", body, m.Kind, m.ID, data, err)
				}
				if kind, id := Peek([]byte(body)); f.encoding == notif.XML && (kind != c.kind || id != c.id) {
					t.Errorf("%s: Peek gave kind %d, id %d", body, kind, id)
				}
			}
		}
	}
}

func TestEnvelopeWithNoneOrTwo(t *testing.T) {
	var r Reader
	r.Use(notiftest.Modules(t, shop))
	r.Data.Events = true
	xml := formats[0]
	for body, want := range map[string]error{
		`<notification><slot>3</slot></notification>`:                  errNoNotification,
		`<envelope><card><id>9</id></card><contents/></envelope>`:      errNoNotification,
		`<notification>` + xml.update + xml.update + `</notification>`: errTwo,
		`<notification>` + xml.event + xml.empty + `</notification>`:   errTwo,
	} {
		if _, err := r.Read(t.Context(), notif.XML, []byte(body)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", body, err, want)
		}
	}
}

func TestAnnotatedTermsAndEdits(t *testing.T) {
	var r Reader
	r.Use(notiftest.Modules(t, shop))
	m, err := r.Read(t.Context(), notif.JSON, []byte(`{"s:subscription-started":{"@":{"x:on-change":1},"@s:id":{},"id":7,"@p:datastore":{},"p:datastore":"ds:running"}}`))
	if err != nil || m.ID != 7 || m.Datastore != "running" || m.Trigger != source.Preferred {
		t.Errorf("got %+v, %v", m, err)
	}
	m, err = r.Read(t.Context(), notif.JSON, []byte(`{"p:push-change-update":{"id":7,"datastore-changes":{"yang-patch":{"patch-id":"1","@p:patch-id":{},`+
		`"edit":[{"operation":"merge","@p:operation":{},"target":"/shop:a/b=x,1/v","value":{"v":"y"},"@p:value":{"x:a":1}}]}}}}`))
	if got := notiftest.Lines(&r.Data.Batch); err != nil || m.PatchID != "1" || !slices.Equal(got, []string{"/a/b[x][1]/v string:y"}) {
		t.Errorf("got %q, %+v, %v", got, m, err)
	}
}

func TestEnumerationsOfCBORNotifications(t *testing.T) {
	type object = map[string]any
	var r Reader
	r.Use(notiftest.Modules(t, shop))
	read := func(name string, notification object) (*Message, error) {
		notification["id"] = 7
		body, err := cbor.Marshal(object{"n:notification": object{name: notification}})
		Must(t, err)
		return r.Read(t.Context(), notif.CBOR, body)
	}
	edit := func(operation, where int, target string, value object) (source.Edit, error) {
		edit := object{"operation": operation, "where": where, "target": target, "value": value}
		if _, err := read("push-change-update", object{"datastore-changes": object{"yang-patch": object{"edit": []object{edit}}}}); err != nil {
			return source.Edit{}, err
		}
		return r.Data.Batch.Edits[0], nil
	}
	// RFC 8072 has create, delete, insert, merge, move, replace and remove.
	for operation, want := range []source.Op{source.Replace, source.Delete, source.Replace, source.Merge, source.Merge, source.Replace, source.Delete} {
		if got, err := edit(operation, 0, "/shop:a/b=x,1", object{"v": "y"}); err != nil || got.Op != want {
			t.Errorf("operation %d: got %d, %v", operation, got.Op, err)
		}
	}
	for where, want := range []source.Place{source.Before, source.After, source.First, source.Last} {
		if got, err := edit(2, where, "/shop:a/b=x,1/tags=t", nil); err != nil || got.Place != want {
			t.Errorf("where %d: got %d, %v", where, got.Place, err)
		}
	}
	if _, err := edit(7, 0, "/shop:a", nil); err == nil || !strings.Contains(err.Error(), `unknown operation "7"`) {
		t.Errorf("operation 7: got %v", err)
	}
	for point, want := range []bool{false, true, false} {
		m, err := read("push-update", object{"o:point-in-time": point, "incomplete-update": nil, "datastore-contents": nil})
		if err != nil || m.InitialState != want || !m.Incomplete {
			t.Errorf("point-in-time %d: got %+v, %v", point, m, err)
		}
	}
	m, err := read("subscription-modified", object{"p:datastore": cbor.Tag{Number: 45, Content: "ds:running"}, "p:on-change": object{"sync-on-start": false}})
	if err != nil || m.Datastore != "running" || m.Trigger != source.OnChange || !m.NoSync {
		t.Errorf("got %+v, %v", m, err)
	}
}
