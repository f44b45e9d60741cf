package lab_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/test/lab"
)

// linter runs yanglint with the modules of one release.
type linter struct {
	t       *testing.T
	program string
	dir     string
	args    []string
}

func newLinter(t *testing.T, rel lab.Release) *linter {
	t.Helper()
	l := &linter{t: t, program: need.Program(t, "yanglint"), dir: t.TempDir()}
	must(t, lab.WriteModules(l.dir, rel))
	l.args = append([]string{"-p", l.dir}, l.glob(l.dir, "lab-*")...)
	return l
}

func (l *linter) withIETF(pushRevision string) *linter {
	ietf := need.Shared(l.t, "yang", "ietf")
	must(l.t, os.Remove(l.glob(l.dir, "ietf-yang-semver@*")[0]))
	l.args = append(l.args, "-p", ietf)
	for _, name := range []string{
		"tls-common", "datastores", "netconf", "netconf-nmda", "netconf-monitoring", "netconf-notifications",
		"subscribed-notifications", "yang-push", "subscribed-notif-receivers", "udp-notif-transport",
		"yp-observation", "system-capabilities", "notification-capabilities",
	} {
		l.args = append(l.args, l.glob(ietf, "ietf-"+name+"@*")...)
	}
	l.args = append(l.args, l.glob(need.Shared(l.t, "yang", "push-revision", pushRevision), "ietf-yang-push-revision@*")...)
	return l
}

func (l *linter) glob(dir, pattern string) []string {
	files, err := filepath.Glob(filepath.Join(dir, pattern))
	if err != nil || len(files) == 0 {
		l.t.Fatalf("no %s in %s: %v", pattern, dir, err)
	}
	return files
}

func (l *linter) file(name, text string) string {
	path := filepath.Join(l.dir, name)
	must(l.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// check validates documents of one type and format.
func (l *linter) check(kind string, options []string, documents ...string) {
	l.t.Helper()
	args := slices.Concat([]string{"-t", kind}, options, l.args)
	for i, document := range documents {
		extension := ".xml"
		if document[0] == '{' {
			extension = ".json"
		}
		args = append(args, l.file(fmt.Sprint(i, extension), document))
	}
	if out, err := exec.Command(l.program, args...).CombinedOutput(); err != nil || bytes.Contains(out, []byte("err :")) {
		l.t.Errorf("yanglint: %v\n%s\non %s", err, out, strings.Join(documents, "\n"))
	}
}

func between(text, open, end string) string {
	_, text, _ = strings.Cut(text, open)
	return text[:strings.LastIndex(text, end)]
}

func jsonContents(envelope string) string { return between(envelope, `"contents":`, "}}") }

func TestDataIsValid(t *testing.T) {
	r := start(t, lab.Config{})
	for _, rel := range []lab.Release{lab.Release1, lab.Release1_1, lab.Release2, lab.Release1} {
		must(t, r.Upgrade(rel))
		const all = "/lab-interfaces:interfaces | /lab-system:system"
		asJSON, err := r.PushUpdate(lab.Configured{XPath: all})
		must(t, err)
		asXML, err := r.PushUpdate(lab.Configured{XPath: all, Encoding: lab.XML})
		must(t, err)
		newLinter(t, rel).check("data", nil,
			between(string(asJSON), `"datastore-contents":`, `,"ietf-yp-observation:timestamp"`),
			between(string(asXML), "<datastore-contents>", "</datastore-contents>"))
	}
}

func TestMessagesAreValid(t *testing.T) {
	// The revisions of 2023 are not valid YANG, and these cover the other shapes.
	for _, revision := range []string{"2024-06-16", "2025-04-05", "2025-08-29", "2026-06-30"} {
		t.Run(revision, func(t *testing.T) {
			l := newLinter(t, lab.Release1).withIETF(revision)
			r, udp := start(t, lab.Config{PushRevision: revision, DynamicStarted: true}), collect(t)
			c := dial(t, r)
			_, err := r.Configure(lab.Configured{
				Receiver: udp.addr(), OnChange: true, Pins: []lab.Pin{{Module: "lab-interfaces", Version: "1.0.0"}},
			})
			must(t, err)

			request := establish("/i:interfaces", onChange+versionPin(shapeOf(revision), "1.0.0"))
			l.check("nc-reply", []string{"-R", l.file("rpc.xml", envelop(request))}, c.rpc(request, "!rpc-error"))
			notifications := []string{c.next(), c.next()}
			c.rpc(events)
			must(t, r.AddInterface("it's new"))
			r.LinkFlap("eth0")
			must(t, r.Suspend(firstDynamic))
			must(t, r.Resume(firstDynamic))
			must(t, r.Terminate(firstDynamic))
			for range 7 {
				notifications = append(notifications, c.next())
			}
			data := between(c.rpc(`<get/>`), "<data>", "</data>")
			l.check("get", nil, data)

			// What notifications refer to.
			state := []string{"-O", l.file("state.xml", data)}
			l.check("nc-notif", state, notifications...)
			l.check("notif", state, jsonContents(udp.next()), jsonContents(udp.next()), jsonContents(udp.next()))
		})
	}
}

func TestDeviationIsValid(t *testing.T) {
	c := dial(t, start(t, lab.Config{DeviatePins: true}))
	reply := c.rpc(`<get-schema xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"><identifier>lab-deviations</identifier></get-schema>`)
	l := newLinter(t, lab.Release1).withIETF("2026-06-30")
	l.args = append(l.args, l.file("lab-deviations.yang", between(reply, `monitoring">`, "</data>")))
	l.check("get", nil, contains(t, between(c.rpc(`<get/>`), "<data>", "</data>"), "<deviation>lab-deviations<"))
}
