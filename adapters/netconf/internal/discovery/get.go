package discovery

import (
	"context"
	"errors"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
)

// A read that hangs ends the session, so a list that always does would keep the
// device from ever being served.
const (
	maxHangs  = 2
	hangPause = time.Hour
)

var errHangs = errors.New("the device leaves the request for it unanswered")

// readRecord is how the reads of one node have gone.
type readRecord struct {
	// worked says that the device has once given the node. It is then never passed over.
	worked   bool
	hangs    int
	lastHang time.Time
}

// get returns the node at a path of containers, or nil.
func (r *Reader) get(ctx context.Context, module string, names ...string) (*xmlscan.Element, error) {
	name := names[len(names)-1]
	record := r.past.reads[name]
	if err := r.mayAsk(ctx, record); err != nil {
		return nil, err
	}
	operation := rpc.Get(rpc.Filter{rpc.IETFPath(module, names...)}, false)
	e, err := r.Session.Data(ctx, operation)
	for _, name := range names {
		e = e.Joined(name)
	}
	if hang, ok := errors.AsType[*session.Hang](err); ok && hang.Operation == operation {
		record.hangs, record.lastHang = record.hangs+1, time.Now()
	} else if err == nil || lasting(err) {
		record = readRecord{worked: record.worked || e != nil}
	}
	if r.past.reads == nil {
		r.past.reads = map[string]readRecord{}
	}
	r.past.reads[name] = record
	return e, err
}

func (r *Reader) mayAsk(ctx context.Context, record readRecord) error {
	switch {
	case record.worked, record.hangs == 0:
		return nil
	case record.hangs >= maxHangs && time.Since(record.lastHang) < hangPause:
		return errHangs
	}
	// A device that answers nothing must not have its lists blamed.
	reply, err := r.Session.Call(ctx, rpc.GetNothing)
	if reply == nil {
		return err
	}
	return nil
}
