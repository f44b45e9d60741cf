package lab

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

const (
	junosCapability = "http://xml.juniper.net/netconf/junos/1.0"
	// junosChunk is the largest chunk that the router survives.
	junosChunk = 2048
)

var junosReleases = [...]string{Release1: "21.4R3.15", Release1_1: "22.2R1.9", Release2: "24.4R1.9"}

// Junos returns what a router with [Config.Junos] calls the release.
func (rel Release) Junos() string { return junosReleases[rel] }

// SetReply makes the router answer an operation with text: a whole rpc-reply, whose
// message-id it sets, or else the content of one.
func (r *Router) SetReply(operation, text string) {
	r.mu.Lock()
	defer r.unlock()
	if r.replies == nil {
		r.replies = map[string]string{}
	}
	r.replies[operation] = text
}

// WriteBoundModules is [WriteModules] with statements that bind the containers to
// the RPCs get-lab-interfaces and get-lab-system of a router with [Config.Junos].
func WriteBoundModules(dir string, rel Release) error {
	if err := WriteModules(dir, rel); err != nil {
		return err
	}
	for _, m := range model.Modules(int(rel)) {
		top := strings.TrimPrefix(m.Name, "lab-")
		before, after, found := strings.Cut(m.Text, "container "+top+" {")
		if !found || m.Name == "lab-optics" {
			continue
		}
		before = strings.Replace(before, "  import ", "  import yangbridge-rpc { prefix rpc; }\n  import ", 1)
		text := fmt.Sprintf("%scontainer %s {\n    rpc:call get-%s;%s", before, top, m.Name, after)
		if err := os.WriteFile(filepath.Join(dir, m.File()), []byte(text), 0o644); err != nil {
			return fmt.Errorf("lab: %w", err)
		}
	}
	return nil
}

// upsetsJunos reports what is known to end a session with Junos.
func (r *Router) upsetsJunos(s *session) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.cfg.Junos && (s.outstanding > 1 || s.conn.LargestChunk > junosChunk)
}

// vendorReply answers the requests that the standard operations do not.
func (r *Router) vendorReply(req request) (content string, ok bool) {
	if req.err != nil || req.fault.Refuse != "" {
		return "", false
	}
	name := req.name()
	if text, ok := r.replies[name]; ok || !r.cfg.Junos {
		return text, ok
	}
	switch name {
	case "get-software-information":
		return element("software-information", padded("host-name", r.cfg.Hostname)+padded("junos-version", r.release.Junos())), true
	case "get-interface-information":
		return r.interfaceInformation(req.operation), true
	case "get-lab-interfaces", "get-lab-system":
		return r.paddedData(strings.TrimPrefix(name, "get-")), true
	case "get":
		return junosError("syntax error"), req.operation.Find("netconf-state") == nil
	}
	return junosError("syntax error"), operations[name] == nil
}

var replyTag = regexp.MustCompile(`<((?:\w+:)?rpc-reply)([^>]*?)(?:\smessage-id="[^"]*"([^>]*))?>`)

func (r *Router) vendorEnvelope(req request, content string) []byte {
	if !replyTag.MatchString(content) {
		content = fmt.Sprintf(`<nc:rpc-reply xmlns:nc="%s" xmlns:junos="http://xml.juniper.net/junos/%s/junos">`+"\n%s</nc:rpc-reply>",
			tree.Namespace(string(model.Netconf)), r.release.Junos(), content)
	}
	id := req.attrs[slices.IndexFunc(req.attrs, func(a xml.Attr) bool { return a.Name.Local == "message-id" })].Value
	tag := replyTag.FindString(content)
	return []byte(strings.Replace(content, tag, replyTag.ReplaceAllString(tag, `<$1$2$3 message-id="`+html.EscapeString(id)+`">`), 1))
}

func element(name, content string) string { return "<" + name + ">\n" + content + "</" + name + ">\n" }

func padded(name, text string) string { return element(name, html.EscapeString(text)+"\n") }

func junosError(message string) string {
	return element("rpc-error", padded("error-tag", "operation-failed")+padded("error-severity", "error")+padded("error-message", message))
}

var leafText = regexp.MustCompile(`>([^<]+)</`)

func (r *Router) paddedData(module string) (content string) {
	for _, top := range r.sample(operational, tree.Paths{{{Module: module, Name: "*"}}}).Children {
		content += leafText.ReplaceAllString(string(tree.XML(top)), ">\n$1\n</")
	}
	return content
}

// interfaceInformation has counters only with extensive, and a unit's status only with terse.
// Release2 renames a counter.
func (r *Router) interfaceInformation(request *tree.Element) string {
	wanted := request.Find("interface-name")
	var entries strings.Builder
	for _, i := range r.sample(operational, tree.Paths{{{Module: string(model.Interfaces), Name: "*"}}}).Child("interfaces").All("interface") {
		if wanted != nil && wanted.Text != i.Value("name") {
			continue
		}
		content := padded("name", i.Value("name")) + padded("oper-status", i.Child("state").Value("oper-status")) +
			padded("mtu", i.Value("mtu")) + padded("speed", "1000mbps")
		if request.Find("extensive") != nil {
			counters := i.Child("state").Child("counters")
			output := cmp.Or(only(r.release == Release2, "egress-bytes"), "output-bytes")
			content += element("traffic-statistics",
				padded("input-bytes", counters.Value("in-octets")+counters.Value("in-bytes"))+padded(output, counters.Value("out-octets")))
		}
		unit := padded("name", i.Value("name")+".0")
		if request.Find("terse") != nil {
			unit += padded("oper-status", i.Child("state").Value("oper-status"))
		}
		entries.WriteString(element("physical-interface", content+element("logical-interface", unit)))
	}
	if wanted != nil && entries.Len() == 0 {
		entries.WriteString(junosError("device " + wanted.Text + " not found"))
	}
	return fmt.Sprintf(`<interface-information xmlns="http://xml.juniper.net/junos/%s/junos-interface" junos:style="normal">`+"\n%s</interface-information>\n",
		r.release.Junos(), &entries)
}
