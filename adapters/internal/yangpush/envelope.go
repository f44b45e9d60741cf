package yangpush

import (
	"context"
	"slices"
)

// An unknown is a container in the envelope whose name says nothing: either an
// event, or something that a vendor has added beside the notification. Only the
// rest of the envelope can tell which.
type unknown struct {
	// key is module:name, or the name alone.
	key        string
	inContents bool
	empty      bool
	read       func() error
}

// envelope is what has been seen of the present message's envelope.
type envelope struct {
	hasContents bool
	unknowns    []unknown
}

// maxUnknowns bounds the work of choosing among them.
const maxUnknowns = 64

func (e *envelope) add(u unknown) {
	if len(e.unknowns) == maxUnknowns {
		e.unknowns = slices.Delete(e.unknowns, 0, 1)
	}
	e.unknowns = append(e.unknowns, u)
}

// readEvent reads the event of a message that has no notification of a known
// kind. Among several containers, that is the one that the schema has, or else
// the last that is not empty.
func (r *Reader) readEvent(ctx context.Context) error {
	candidates := slices.DeleteFunc(r.envelope.unknowns, func(u unknown) bool { return r.envelope.hasContents && !u.inContents })
	if len(candidates) == 0 {
		return errNoNotification
	}
	r.message.Kind = Event
	if !r.Data.Events {
		return nil
	}
	event := candidates[0]
	if len(candidates) == 1 {
		return event.read()
	}
	inSchema := 0
	for _, u := range candidates {
		holds, err := r.Data.HoldsNotification(ctx, u.key)
		switch {
		case err != nil:
			return err
		case holds:
			event = u
			inSchema++
		case inSchema == 0 && !u.empty:
			event = u
		}
	}
	if inSchema > 1 {
		return errTwo
	}
	return event.read()
}
