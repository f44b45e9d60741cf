package web

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/gateway"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

const pageSize = 100

// The states to filter by. A troubled target is connected, and has a subscription that is not active.
const (
	connected    = "connected"
	connecting   = "connecting"
	disconnected = "disconnected"
	troubled     = "troubled"
	relayed      = "relayed"
)

// targetList is where the shown targets stand among all.
type targetList struct {
	Search, State      string
	Page, Pages, Total int
	// States count the targets that match Search. Steps lead to other pages.
	States, Steps []choice
}

type choice struct {
	Name, Link string
	Count      int
	Chosen     bool
}

func statesOf(t gateway.TargetStatus) []string {
	switch {
	case t.Relayed:
		return []string{relayed}
	case t.Connecting:
		return []string{connecting}
	case t.Connection != nil:
		return []string{disconnected}
	case slices.ContainsFunc(t.Subscriptions, func(s gateway.SubscriptionStatus) bool { return s.Info.GetState() != pb.State_STATE_ACTIVE }):
		return []string{connected, troubled}
	default:
		return []string{connected}
	}
}

// matches takes search in lower case.
func matches(t gateway.TargetStatus, search string) bool {
	has := func(text string) bool { return strings.Contains(strings.ToLower(text), search) }
	return has(t.Name) || has(t.ContentID) || t.Connection != nil && has(t.Connection.Error())
}

// chooseTargets returns one page of those that the parameters q and state select.
func chooseTargets(all []gateway.TargetStatus, query url.Values) (targetList, []gateway.TargetStatus) {
	l := targetList{Search: strings.TrimSpace(query.Get("q")), State: query.Get("state"), Total: len(all)}
	search, counts := strings.ToLower(l.Search), map[string]int{}
	var found []gateway.TargetStatus
	for _, t := range all {
		if !matches(t, search) {
			continue
		}
		for _, state := range append(statesOf(t), "") {
			counts[state]++
			if state == l.State {
				found = append(found, t)
			}
		}
	}
	for _, state := range []string{"", connected, troubled, connecting, disconnected, relayed} {
		if counts[state] > 0 || state == "" || state == l.State {
			l.States = append(l.States, choice{Name: cmp.Or(state, "all"), Link: l.link(state, 1, ""), Count: counts[state], Chosen: state == l.State})
		}
	}
	l.Pages = max(1, (len(found)+pageSize-1)/pageSize)
	asked, _ := strconv.Atoi(query.Get("page")) // What is no number means the first.
	l.Page = min(max(asked, 1), l.Pages)
	step := func(name string, page int) {
		l.Steps = append(l.Steps, choice{Name: name, Link: l.link(l.State, page, "")})
	}
	if l.Page > 1 {
		step("first", 1)
		step("previous", l.Page-1)
	}
	if l.Page < l.Pages {
		step("next", l.Page+1)
		step("last", l.Pages)
	}
	return l, found[(l.Page-1)*pageSize : min(l.Page*pageSize, len(found))]
}

// ModulesOf returns the link to this page with a target's modules.
func (l targetList) ModulesOf(target string) string {
	return l.link(l.State, l.Page, target) + "#modules"
}

func (l targetList) link(state string, page int, target string) string {
	query := url.Values{}
	for key, value := range map[string]string{"q": l.Search, "state": state, "target": target} {
		if value != "" {
			query.Set(key, value)
		}
	}
	if page > 1 {
		query.Set("page", strconv.Itoa(page))
	}
	return "?" + query.Encode()
}
