package feed

import (
	"context"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Snapshot is the present state under a path, for one Get, ONCE or POLL.
type Snapshot struct {
	Info *pb.SchemaInfo
	// Encoder is the reader's own.
	Encoder *wire.Encoder

	// translator is nil for a path that is not translated.
	translator *translate.Translator
	monitor    *monitor
	upstream   *upstream
	filter     *state.Filter
	kept       int
	// check needs upstream.mu.
	check func() error
}

// Kept returns the memory that the Snapshot and the others of its Read share with no other client, in bytes.
func (s *Snapshot) Kept() int { return s.kept }

// Each gives the state to use, in at least one part. use may take its time, but
// must not keep the part.
func (s *Snapshot) Each(ctx context.Context, use func([]state.Change) error) error {
	var cursor state.Cursor
	for ended := false; !ended; {
		part, err := state.NewPart(), context.Cause(ctx)
		if err != nil {
			return err
		}
		s.upstream.forClient(func() {
			err = s.check()
			if err == nil {
				ended = s.upstream.store.Read(&cursor, s.filter, part)
			}
		})
		if err == nil {
			err = s.translate(part.Changes, use)
		}
		part.Release()
		s.monitor.countLeftOut(s.Encoder)
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Snapshot) translate(changes []state.Change, use func([]state.Change) error) error {
	if s.translator == nil {
		return use(changes)
	}
	defer s.monitor.finishTranslating(s.translator)
	return use(s.translator.Values(changes))
}

// ForTrees lets use keep the entries of a part, and compare them with those of later
// parts. Each then has its key leaves, which are all that names it in a tree.
func (s *Snapshot) ForTrees() {
	if s.translator != nil {
		s.translator.KeepEntries()
		s.translator.AddKeys()
	}
}

// CountSent counts values that go to the client.
func (s *Snapshot) CountSent(leaves int) { s.monitor.countSent(leaves) }
