package netconf

import (
	"strings"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// On an O-RAN radio, a subscription that includes this notification starts a
// watchdog, and the radio resets itself if the subscriber does not feed it.
const (
	supervisionModule       = "o-ran-supervision"
	supervisionNotification = "supervision-notification"
)

// spareRadio refuses a request for events that could start that watchdog. Nothing
// says which streams carry the notification, so any may. The watch needs no such
// check: it always has a filter, and that names only IETF notifications.
func (s *subscription) spareRadio() error {
	_, inFiles := s.schema.Set.Module(supervisionModule)
	if !inFiles && !s.catalog.Implements(supervisionModule) {
		return nil
	}
	selectsIt := len(s.filter) == 0 || s.filter[0][0].Name == supervisionNotification
	if !selectsIt && !strings.Contains(strings.ToLower(s.req.EventStream), "supervision") {
		return nil
	}
	return source.Errorf(source.Denied,
		"this would subscribe to %s:%s, which starts a watchdog that resets the radio, since the gateway does not feed it: "+
			"name each notification that you want, like /NETCONF/o-ran-fm:alarm-notif", supervisionModule, supervisionNotification)
}
