package web

import (
	"bytes"
	"cmp"
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/etcd"
	"github.com/yangbridge/yangbridge/gateway"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

const (
	// rateWindow is the least time that a rate is averaged over, once there is that much.
	rateWindow = 10 * time.Second
	maxChanges = 30
)

//go:embed page.html
var pageText string

var pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
	"state": func(s pb.State) string { return strings.ToLower(strings.TrimPrefix(s.String(), "STATE_")) },
	"verdict": func(c *pb.SchemaChange) string {
		verdict, _, _ := strings.Cut(c.GetSummary(), ":")
		return verdict
	},
	"detail": func(c *pb.SchemaChange) string {
		_, detail, _ := strings.Cut(c.GetSummary(), ": ")
		return detail
	},
}).Parse(pageText))

type page struct {
	Site

	mu           sync.Mutex
	older, newer reading
}

// reading is how many leaves each target had delivered at one time.
type reading struct {
	at     time.Time
	leaves map[string]uint64
}

type content struct {
	Version, Self string
	Now           time.Time
	Cluster       *etcd.Status
	List          targetList
	// Targets are those on the page of the List.
	Targets []row
	Changes []change
	// Chosen is the target whose modules are listed.
	Chosen *row
}

type row struct {
	gateway.TargetStatus
	Mode, Owner string
	Clients     int
	Rate        float64
}

type change struct {
	gateway.SchemaChange
	Target string
}

func (p *page) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var html bytes.Buffer
	if err := pageTemplate.Execute(&html, p.content(r.URL.Query())); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
	w.Header().Set("Cache-Control", "no-store")
	_, _ = html.WriteTo(w) // A browser that has left needs no error.
}

func (p *page) content(query url.Values) content {
	shown, targets := content{Version: p.Version, Now: time.Now()}, p.Status()
	if p.Cluster != nil {
		status := p.Cluster.Status()
		shown.Cluster, shown.Self = &status, p.Cluster.Self()
	}
	before := p.earlier(shown.Now, targets)
	var listed []gateway.TargetStatus
	shown.List, listed = chooseTargets(targets, query)
	for _, t := range listed {
		shown.Targets = append(shown.Targets, p.row(t, before, shown.Now))
	}
	chosen := query.Get("target")
	for _, t := range targets {
		for _, c := range t.Changes {
			shown.Changes = append(shown.Changes, change{c, t.Name})
		}
		if t.Name == chosen {
			shown.Chosen = new(p.row(t, before, shown.Now))
		}
	}
	slices.SortFunc(shown.Changes, func(a, b change) int { return b.Time.Compare(a.Time) })
	shown.Changes = shown.Changes[:min(len(shown.Changes), maxChanges)]
	return shown
}

func (p *page) row(t gateway.TargetStatus, before reading, now time.Time) row {
	r := row{TargetStatus: t, Mode: p.Mode(t.Name)}
	if p.Cluster != nil {
		r.Owner = cmp.Or(p.Cluster.Owner(t.Name), "nobody")
	}
	r.Rate = float64(t.LeavesReceived-min(before.leaves[t.Name], t.LeavesReceived)) / now.Sub(before.at).Seconds()
	for _, s := range t.Subscriptions {
		r.Clients += s.Clients
	}
	return r
}

// earlier returns the reading to take rates from. They come from visits to the
// page, so one that nobody looks at costs nothing.
func (p *page) earlier(now time.Time, targets []gateway.TargetStatus) reading {
	p.mu.Lock()
	defer p.mu.Unlock()
	if now.Sub(p.newer.at) >= rateWindow {
		p.older, p.newer = p.newer, reading{now, map[string]uint64{}}
		for _, t := range targets {
			p.newer.leaves[t.Name] = t.LeavesReceived
		}
	}
	return p.older
}
