package web

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/yangbridge/yangbridge/gateway"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

var listedName = regexp.MustCompile(`<tr><td><b>(\w+)</b>`)

func TestTheListOfALargeFleet(t *testing.T) {
	fleet := make([]gateway.TargetStatus, 10_000)
	for i := range fleet {
		fleet[i] = gateway.TargetStatus{Name: fmt.Sprintf("R%04d", i), Subscriptions: []gateway.SubscriptionStatus{{Info: &pb.SchemaInfo{State: pb.State_STATE_ACTIVE}}}}
		switch {
		case i%40 == 1:
			fleet[i].Connection = errors.New("jump host <west>: refused")
		case i == 7000:
			fleet[i].Connection, fleet[i].Connecting = errors.New("not connected yet"), true
		case i == 8000:
			fleet[i].Subscriptions[0].Info.State = pb.State_STATE_FAILED
		}
	}
	site := Site{Metrics: prometheus.NewRegistry(), Status: func() []gateway.TargetStatus { return fleet }, Mode: func(string) string { return "auto" }}.Handler()
	for query, c := range map[string]struct{ listed, has string }{
		"":                           {"100 R0000 R0099", `<a href="?page=100">last</a>`},
		"page=1000":                  {"100 R9900 R9999", "Page 100 of 100"},
		"page=-1&target=R9000":       {"100 R0000 R0099", "Modules of R9000"},
		"q=+r123":                    {"10 R1230 R1239", "<b>all 10</b>"},
		"state=connecting":           {"1 R7000 R7000", `<span class="connecting">`},
		"state=troubled":             {"1 R8000 R8000", "connected 9749"},
		"state=disconnected&page=3":  {"50 R8001 R9961", `<a href="?page=2&amp;state=disconnected">previous</a>`},
		"q=%3Cwest%3E&page=2":        {"100 R4001 R7961", `value="&lt;west&gt;"`},
		"q=R7000&state=disconnected": {"0", "No target matches."},
	} {
		response := httptest.NewRecorder()
		site.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/?"+query, nil))
		page := response.Body.String()
		names := listedName.FindAllStringSubmatch(page, -1)
		listed := fmt.Sprint(len(names))
		if len(names) > 0 {
			listed += " " + names[0][1] + " " + names[len(names)-1][1]
		}
		if listed != c.listed || !strings.Contains(page, c.has) || len(page) > 100<<10 {
			t.Errorf("%q lists %s in %d bytes, want %s and %s", query, listed, len(page), c.listed, c.has)
		}
	}
}
