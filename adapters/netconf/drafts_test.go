package netconf

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/pins"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
)

func interfacesSchema(t *testing.T) *source.Schema {
	set, err := schema.NewStore("", nil).Open(schema.Spec{Library: []schema.Module{
		{Name: "ietf-interfaces", Revision: "2018-02-20", Namespace: rpc.IETF + "ietf-interfaces"},
	}})
	gnmitest.Must(t, err)
	return &source.Schema{Set: set, Listed: true}
}

func violationIn(t *testing.T, reply string) *pin.Violation {
	t.Helper()
	s := subscription{schema: interfacesSchema(t)}
	sent := []pins.Entry{{Pin: pin.Pin{Module: "ietf-interfaces", Kind: pin.Revision, Value: "2018-02-20"}, Revision: "2018-02-20"}}
	err := s.explain(session.ErrorIn(establishing, []byte(reply)), rpc.Terms{}, sent)
	violation, ok := errors.AsType[*pin.Violation](err)
	if !ok {
		t.Fatalf("got %v from %s", err, reply)
	}
	return violation
}

var (
	pageBreak     = regexp.MustCompile(`(?m)^(Graf|Internet-Draft).*$|\f`)
	xmlExample    = regexp.MustCompile(`(?s)<notification\s.*?</notification>`)
	jsonExample   = regexp.MustCompile(`(?s)\{\s*"ietf-restconf:notification".*?\}\s*\}\s*\}(?:\s*\})?`)
	replyExample  = regexp.MustCompile(`(?s)<rpc-reply\s.*?</rpc-reply>`)
	trailingComma = regexp.MustCompile(`,(\s*[}\]])`)
	missingComma  = regexp.MustCompile(`"(\s*\n\s*")`)
)

func TestExamplesOfTheDrafts(t *testing.T) {
	for draft, want := range map[string]struct {
		announced                 string
		xml, json, accept, refuse int
	}{
		"tgraf-02": {"ietf-interfaces 2014-05-08 1.0.0 ", 1, 1, 0, 0},
		"tgraf-03": {"ietf-interfaces 2014-05-08 1.0.0 ", 1, 1, 0, 0},
		"03":       {"ietf-interfaces 2018-02-20 2.0.0 ", 1, 1, 1, 1},
		"07":       {"ietf-interfaces 2018-02-20 2.0.0 1", 1, 1, 1, 1},
		"11":       {"ietf-interfaces 2018-02-20 2.0.0 1", 0, 1, 0, 0}, // Its text has lost its tags.
	} {
		t.Run(draft, func(t *testing.T) {
			raw, err := os.ReadFile(filepath.Join(need.Shared(t, "specs"), "yang-notifications-versioning-"+draft+".txt"))
			gnmitest.Must(t, err)
			text, got := pageBreak.ReplaceAllString(string(raw), ""), want
			got.xml, got.json, got.accept, got.refuse = 0, 0, 0, 0
			for _, example := range xmlExample.FindAllString(text, -1) {
				// One file has a line that is cut off inside a namespace.
				example = strings.Replace(example, "yang:ietf-int\n", "yang:ietf-interfaces\">\n", 1)
				expectAnnouncement(t, notif.XML, example, want.announced)
				got.xml++
			}
			for _, example := range jsonExample.FindAllString(text, -1) {
				// The examples are careless with commas, which no device may be.
				expectAnnouncement(t, notif.JSON, missingComma.ReplaceAllString(trailingComma.ReplaceAllString(example, "$1"), `",$1`), want.announced)
				got.json++
			}
			for _, example := range replyExample.FindAllString(text, -1) {
				if id, _ := subscriptionID([]byte(example)); id == 52 {
					got.accept++
				} else if violationIn(t, example).Identity == pin.RevisionUnsupported {
					got.refuse++
				}
			}
			if got != want {
				t.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}

func expectAnnouncement(t *testing.T, encoding notif.Encoding, body, want string) {
	t.Helper()
	var r yangpush.Reader
	r.Use(interfacesSchema(t).Set)
	m, err := r.Read(t.Context(), encoding, []byte(body))
	if err != nil || m.Kind != yangpush.Modified || m.ID != 101 || len(m.Modules) != 1 || m.EventTime.Year() != 2023 {
		t.Fatalf("got %+v and %v from %s", m, err, body)
	}
	if got := fmt.Sprint(m.Modules[0].Name, " ", m.Modules[0].Revision, " ", m.Modules[0].Version, " ", m.ContentID); got != want {
		t.Errorf("got %q, want %q from %s", got, want, body)
	}
}

func TestTheLatestShapeInXML(t *testing.T) {
	const own = ` xmlns="` + rpc.IETF + pins.Module + `"`
	expectAnnouncement(t, notif.XML, `<notification><eventTime>2023-05-06T07:08:09Z</eventTime><subscription-modified><id>101</id>`+
		`<module-version`+own+`><name>ietf-interfaces</name><revision>2018-02-20</revision><version>3.1.0</version></module-version>`+
		`<yang-library-content-id`+own+`>0xff</yang-library-content-id></subscription-modified></notification>`, "ietf-interfaces 2018-02-20 3.1.0 0xff")
}

func TestBothFamiliesOfIdentities(t *testing.T) {
	for said, want := range map[string]string{
		"revision-unsupported":                     pin.RevisionUnsupported,
		"version-unsupported":                      pin.VersionUnsupported,
		"revision-label-unsupported":               pin.VersionUnsupported,
		"incompatible-revision-and-version":        pin.IncompatibleRevisionAndVersion,
		"incompatible-revision-and-revision-label": pin.IncompatibleRevisionAndVersion,
	} {
		for _, tag := range []string{"invalid-value", "operation-failed"} {
			for _, place := range []string{"<error-app-tag>%s</error-app-tag>", "<error-info><x><reason>%s</reason></x></error-info>"} {
				for _, prefix := range []string{"", "ypr:", pins.Module + ":"} {
					reply := "<rpc-reply><rpc-error><error-tag>" + tag + "</error-tag>" + fmt.Sprintf(place, prefix+said) + "</rpc-error></rpc-reply>"
					if got := violationIn(t, reply).Identity; got != want {
						t.Errorf("got %s from %s", got, reply)
					}
				}
			}
		}
	}
}
