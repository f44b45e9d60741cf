package yangpush

import "github.com/yangbridge/yangbridge/adapters/internal/xmlscan"

// Peek finds which subscription a NETCONF notification is for, without
// decoding its data. The kind is 0 if the message is too malformed to tell.
func Peek(body []byte) (kind Kind, id uint32) {
	var in xmlscan.Scanner
	in.Reset(body)
	if !in.Child() {
		return 0, 0
	}
	kind = enterNotification(&in, false)
	if kind == 0 || kind.IsEvent() {
		return kind, 0
	}
	for in.Child() {
		if updateRoles[string(in.Name)] != roleID {
			in.Skip()
			continue
		}
		var m Message
		text, _ := in.Text()
		if m.set(roleID, text) != nil {
			break
		}
		return kind, m.ID
	}
	return 0, 0
}

// enterNotification stops inside a notification of a known kind. Otherwise it
// passes all the children, and returns Event if one of them can be an event.
func enterNotification(in *xmlscan.Scanner, inContents bool) (kind Kind) {
	for in.Child() {
		if known := kinds[string(in.Name)]; known != 0 {
			return known
		}
		switch role := envelopeRoles[string(in.Name)]; {
		case role == roleContents && !inContents:
			return enterNotification(in, true)
		case role.isScalar():
			in.Skip()
		case skipElement(in) != leafElement:
			kind = Event
		}
	}
	return kind
}
