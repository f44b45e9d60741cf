package e2e

import (
	"encoding/json"
	"encoding/xml"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
)

// value is an element of a reply that has text, and no children.
type value struct {
	name, text string
	attributes []xml.Attr
}

// valuesIn reads a reply with encoding/xml, which the gateway does not use for that.
func valuesIn(t *testing.T, reply string) (values []value) {
	in := xml.NewDecoder(strings.NewReader(reply))
	in.Strict = false
	var last *value
	for {
		token, err := in.Token()
		if err != nil {
			return values
		}
		switch token := token.(type) {
		case xml.StartElement:
			last = &value{name: token.Name.Local, attributes: token.Attr}
			if slices.Contains([]string{"cli", "rpc-error", "output"}, last.name) {
				last = nil
				Must(t, in.Skip())
			}
		case xml.CharData:
			if last != nil {
				last.text += string(token)
			}
		case xml.EndElement:
			if last != nil && last.name != "rpc-reply" {
				last.text = strings.TrimSpace(last.text)
				values = append(values, *last)
			}
			last = nil
		}
	}
}

var digits = regexp.MustCompile(`-?\d+(\.\d+)?`)

// accounts reports whether a leaf that a client got, like "uint 5", can be this value.
func (v value) accounts(leaf string) bool {
	kind, got, _ := strings.Cut(leaf, " ")
	if kind == "string" || kind == "list" {
		// A key loses its port, and may gain a number.
		address, _, _ := strings.Cut(v.text, "+")
		key, _, _ := strings.Cut(got, "#")
		return key == v.text || got == v.text || v.name == "peer-address" && key == address
	}
	if kind == "bool" {
		return v.text == ""
	}
	number, _ := strconv.ParseFloat(got, 64)
	texts := []string{digits.FindString(v.text)}
	for _, a := range v.attributes {
		texts = append(texts, a.Value)
	}
	return slices.ContainsFunc(texts, func(text string) bool {
		n, err := strconv.ParseFloat(text, 64)
		return err == nil && (n == number || strings.HasSuffix(v.text, "bps") && (n*1e6 == number || n*1e9 == number))
	})
}

// flattenJSON adds the strings in untyped JSON, by their names.
func flattenJSON(t *testing.T, name string, text json.RawMessage, into map[string][]string) {
	var members map[string]json.RawMessage
	var items []json.RawMessage
	var leaf string
	switch text[0] {
	case '{':
		Must(t, json.Unmarshal(text, &members))
	case '[':
		Must(t, json.Unmarshal(text, &items))
	default:
		Must(t, json.Unmarshal(text, &leaf))
		into[name] = append(into[name], "string "+leaf)
	}
	for name, member := range members {
		flattenJSON(t, name, member, into)
	}
	for _, item := range items {
		flattenJSON(t, name, item, into)
	}
}

func byName(t *testing.T, view map[string]string) (typed, untyped map[string][]string) {
	typed, untyped = map[string][]string{}, map[string][]string{}
	for _, path := range slices.Sorted(maps.Keys(view)) {
		name := path[strings.LastIndexByte(path, '/')+1:]
		if strings.Contains(path, "/node[") && strings.Count(path, "/") == 3 && name == "name" {
			name = "re-name"
		}
		if kind, text, _ := strings.Cut(view[path], " "); kind == "json" || kind == "ietf" {
			flattenJSON(t, "", json.RawMessage(text), untyped)
		} else {
			typed[name] = append(typed[name], view[path])
		}
	}
	return typed, untyped
}

// take removes a leaf that accounts for v, and reports whether there was one.
func (v value) take(leaves map[string][]string) bool {
	at := slices.IndexFunc(leaves[v.name], v.accounts)
	if at >= 0 {
		leaves[v.name] = slices.Delete(leaves[v.name], at, at+1)
	}
	return at >= 0
}

func TestEveryJunosReply(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(need.Shared(t, "junos", "replies"), "*", "*.xml"))
	Must(t, err)
	r := start(t, junos)
	var all, allTyped int
	for _, file := range files {
		text, err := os.ReadFile(file)
		Must(t, err)
		operation := filepath.Base(filepath.Dir(file))
		name := operation + "/" + filepath.Base(file)
		r.router.SetReply(operation, string(text))
		got := r.subscribe(Once("/yangbridge-junos:"+strings.TrimPrefix(operation, "get-"))).Await(name, func(got *Record) bool { return got.Ended })
		values := valuesIn(t, string(text))
		if got.Err != nil && len(values) > 0 {
			t.Errorf("%s: %v", name, got.Err)
		}
		typed, untyped := byName(t, got.View)
		var count, countTyped int
		for _, v := range values {
			switch {
			case v.take(typed):
				count, countTyped = count+1, countTyped+1
			case v.take(untyped):
				count++
			case v.text != "":
				t.Errorf("%s: %s %q did not arrive", name, v.name, v.text)
			}
		}
		if countTyped*10 < count*9 {
			t.Errorf("%s: only %d of %d values are typed", name, countTyped, count)
		}
		all, allTyped = all+count, allTyped+countTyped
	}
	t.Logf("%d replies, %d values, %d typed", len(files), all, allTyped)
	if len(files) == 0 || allTyped*100 < all*98 {
		t.Errorf("only %d of %d values are typed", allTyped, all)
	}
}

func TestJunosValuesAndKeys(t *testing.T) {
	t.Parallel()
	const peer, engine = "/bgp-neighbor-information/bgp-peer", "/route-engine-information/node[name=local]/route-engine[slot=0]"
	for name, c := range map[string]struct {
		reply string
		want  map[string]string
	}{
		"bgp-neighbor-information": {`<bgp-information>
			<bgp-peer><peer-address>192.0.2.1+179</peer-address><bgp-rib><name>red.inet.0</name></bgp-rib><bgp-rib><name>bgp.l3vpn.0</name></bgp-rib></bgp-peer>
			<bgp-peer><peer-address>192.0.2.1+5000</peer-address><bgp-rib><name>a.b.inet6.0</name></bgp-rib></bgp-peer>
			<bgp-peer><peer-address>192.0.2.1</peer-address><peer-cfg-rti>blue</peer-cfg-rti><description>Z&#195;&#188;rich</description></bgp-peer>
			<bgp-peer><peer-address>192.0.2.2</peer-address><peer-as>5</peer-as><bgp-rib><name>__default_evpn__.evpn.0</name></bgp-rib></bgp-peer>
			<bgp-peer><peer-address>192.0.2.1</peer-address><peer-as>4</peer-as></bgp-peer></bgp-information>`, map[string]string{
			peer + "[instance=master][peer-address=192.0.2.1]/peer-port": "uint 179",
			peer + "[instance=a.b][peer-address=192.0.2.1]/peer-port":    "uint 5000",
			peer + "[instance=blue][peer-address=192.0.2.1]/description": "string Zürich",
			peer + "[instance=master][peer-address=192.0.2.2]/peer-as":   "uint 5",
			peer + "[instance=master#2][peer-address=192.0.2.1]/peer-as": "uint 4",
		}},
		"route-engine-information": {`<route-engine-information><route-engine><temperature>39 degrees C / 102 degrees F</temperature>
			<memory-installed-size>(16 GB installed)</memory-installed-size><up-time junos:seconds="60">1 minute</up-time><cpu-idle>N/A</cpu-idle>
			<load-average-one>0.50</load-average-one><status>OK</status><status>twice</status></route-engine></route-engine-information>`, map[string]string{
			engine + "/temperature": "uint 39", engine + "/memory-installed-size": "uint 16384", engine + "/up-time": "uint 60",
			engine + "/cpu-idle": "string N/A", engine + "/load-average-one": "double 0.5", engine + "/status": "string OK", engine: `ietf {"status":"twice"}`,
		}},
		"environment-information": {`<multi-routing-engine-results><multi-routing-engine-item><re-name>node1</re-name><environment-information>
			<environment-item><name>A</name><class>Fans</class></environment-item><environment-item><name>A</name></environment-item>
			<environment-item><name>A#2</name><status>Absent</status></environment-item><environment-item><status>OK</status></environment-item></environment-information></multi-routing-engine-item></multi-routing-engine-results>`, map[string]string{
			"/environment-information/node[name=node1]/environment-item[name=A#2]/class":    "string Fans",
			"/environment-information/node[name=node1]/environment-item[name=A#2#2]/status": "string Absent",
			"/environment-information/node[name=node1]/environment-item[name=#1]/status":    "string OK",
		}},
		"interface-information": {`<interface-information><physical-interface><name>x</name><speed>2.5Gbps</speed><max-speed>OC192</max-speed><ethernet-mac-pfc-statistics>
			<mac-pfc-dot1p>0</mac-pfc-dot1p><input-mac-pfc-frames>5</input-mac-pfc-frames><mac-pfc-dot1p>1</mac-pfc-dot1p><input-mac-pfc-frames>6</input-mac-pfc-frames>
			</ethernet-mac-pfc-statistics></physical-interface></interface-information>`, map[string]string{
			physical + "[name=x]/speed": "uint 2500000000", physical + "[name=x]/max-speed": "string OC192",
			physical + "[name=x]/ethernet-mac-pfc-statistics[mac-pfc-dot1p=0]/input-mac-pfc-frames": "uint 5",
			physical + "[name=x]/ethernet-mac-pfc-statistics[mac-pfc-dot1p=1]/input-mac-pfc-frames": "uint 6",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, junos)
			r.router.SetReply("get-"+name, c.reply)
			got := r.subscribe(Once("/" + name)).Ends(codes.OK).View
			maps.DeleteFunc(got, func(path, _ string) bool { return c.want[path] == "" })
			same(t, got, c.want)
		})
	}
}

func TestJunosPeerKeepsItsInstanceWhileItIsDown(t *testing.T) {
	r := start(t, junos)
	const state = "/bgp-summary-information/bgp-peer[instance=red][peer-address=192.0.2.1]/peer-state"
	reply := func(content string) {
		r.router.SetReply("get-bgp-summary-information", "<bgp-information><bgp-peer><peer-address>192.0.2.1</peer-address>"+content+"</bgp-peer></bgp-information>")
	}
	reply("<peer-state>Established</peer-state><bgp-rib><name>red.inet.0</name></bgp-rib>")
	s := r.subscribe(OnChange("/bgp-summary-information/bgp-peer/peer-state"))
	s.Has(state, "string Established")
	reply("<peer-state>Idle</peer-state>")
	same(t, s.Has(state, "string Idle").Deletes, nil)
}

// Junos has one attribute for both a point in time and a duration.
func TestJunosTimestampsAreNoDurations(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(need.Shared(t, "junos", "replies"), "*", "*.xml"))
	Must(t, err)
	module, err := os.ReadFile("../../gateway/schema/builtin/" + junosPin + ".yang")
	Must(t, err)
	const year2001 = 1e9
	wrong, checked := map[string]bool{}, 0
	for _, file := range files {
		text, err := os.ReadFile(file)
		Must(t, err)
		for _, match := range regexp.MustCompile(`<([\w-]+) [^>]*seconds="([1-9]\d*)"`).FindAllStringSubmatch(string(text), -1) {
			kind := "seconds"
			if seconds, _ := strconv.ParseFloat(match[2], 64); seconds > year2001 {
				kind = "timestamp"
			}
			checked++
			if !regexp.MustCompile(`leaf ` + match[1] + ` \{\s*type ` + kind + `;`).Match(module) {
				wrong[match[1]+" is not of the type "+kind] = true
			}
		}
	}
	if checked == 0 || len(wrong) > 0 {
		t.Errorf("of %d values: %v", checked, slices.Sorted(maps.Keys(wrong)))
	}
}
