package configure

import (
	"context"
	"strconv"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
)

// Ended returns, by id, the configured-subscription-state (RFC 8639) of the
// subscriptions that the device has in its configuration but does not run.
func Ended(ctx context.Context, s *session.Session) (map[uint32]string, error) {
	reply, err := s.Call(ctx, rpc.Get(rpc.Filter{rpc.IETFPath(rpc.Subscribed, "subscriptions")}, false))
	if err != nil {
		return nil, err
	}
	root, err := xmlscan.Parse(reply)
	if err != nil {
		return nil, err
	}
	ended := map[uint32]string{}
	for e := range root.Child("data").Child("subscriptions").All("subscription") {
		id, err := strconv.ParseUint(e.Child("id").Value(), 10, 32)
		if state := e.Child("configured-subscription-state").Value(); err == nil && (state == "invalid" || state == "concluded") {
			ended[uint32(id)] = state
		}
	}
	return ended, nil
}
