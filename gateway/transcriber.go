package gateway

import (
	"context"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/status"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// NewTranscriber returns a Sink that turns each batch by itself into the PROTO
// responses that a subscriber to the whole target would get. It checks no pins
// and infers no deletes. emit gets a response, or why some data has none.
func NewTranscriber(target string, emit func(*gnmi.SubscribeResponse, error)) source.Sink {
	return NewTranscriberWith(target, emit, TranscriberOptions{})
}

// TranscriberOptions may all be left out.
type TranscriberOptions struct {
	// ServeSecrets leaves secrets out unless it is SecretsAlways, since no path names them.
	ServeSecrets Secrets
	// Withheld is told how many were left out of a batch. Without it, emit gets an error.
	Withheld func(values int)
}

// NewTranscriberWith is NewTranscriber with options.
func NewTranscriberWith(target string, emit func(*gnmi.SubscribeResponse, error), o TranscriberOptions) source.Sink {
	if o.Withheld == nil {
		o.Withheld = func(values int) {
			emit(nil, source.Errorf(source.Denied, "%d values are marked nacm:default-deny-all, and ServeSecrets leaves them out", values))
		}
	}
	return &transcriber{target: target, emit: emit, options: o, unsent: map[uint32]source.State{}}
}

type transcriber struct {
	target  string
	emit    func(*gnmi.SubscribeResponse, error)
	options TranscriberOptions
	schema  *source.Schema
	encoder *wire.Encoder
	store   state.Store
	// unsent holds the states that wait for data to ride on.
	unsent map[uint32]source.State
}

func (t *transcriber) Schema(s *source.Schema) {
	if t.schema == nil || t.schema.Set != s.Set {
		selection, err := query.Resolve(context.Background(), s.Set, query.Query{Secrets: query.Secrets(t.options.ServeSecrets)})
		t.encoder = nil
		if err != nil {
			t.emit(nil, err)
		} else {
			t.encoder = wire.NewEncoder(selection, gnmi.Encoding_PROTO, t.target)
		}
	}
	t.schema = s
}

func (t *transcriber) State(s source.State) {
	t.unsent[s.Stream] = s
	if s.Phase != source.Active {
		t.send(s.Stream, wire.Notification(t.target))
	}
}

func (*transcriber) Sync(uint32) {}

func (t *transcriber) Data(b *source.Batch) {
	if t.encoder == nil {
		t.emit(nil, source.Errorf(source.Unsupported, "%d leaves have no usable schema", len(b.Leaves)))
		return
	}
	t.send(b.Stream, t.encoder.Encode(t.store.Apply(b), wire.Options{}))
	t.store.Clear()
	if n := t.encoder.Withheld; n > 0 {
		t.encoder.Withheld = 0
		t.options.Withheld(n)
	}
	if n := t.encoder.Oversized; n > 0 {
		t.encoder.Oversized = 0
		t.emit(nil, source.Errorf(source.Exhausted, "%d values are too large for a response", n))
	}
}

func (t *transcriber) send(stream uint32, responses wire.Responses) {
	for data := range responses.All() {
		if s, ok := t.unsent[stream]; ok {
			delete(t.unsent, stream)
			data = append(data, wire.InfoField(t.describe(s))...)
		}
		t.emit(wire.Parse(data))
	}
	responses.Release()
}

func (t *transcriber) describe(s source.State) *pb.SchemaInfo {
	valid := func(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }
	info := feed.Describe(t.target, request.Item{}, &s)
	feed.SetState(info, &s)
	var paths []string
	for _, path := range s.Paths {
		paths = append(paths, path.String())
	}
	info.Path, info.ContentId = valid(strings.Join(paths, " | ")), valid(t.schema.ContentID)
	for _, m := range status.Stated(t.schema) {
		info.Modules = append(info.Modules, &pb.Module{Name: valid(m.Name), Revision: valid(m.Revision), Version: valid(m.Version)})
	}
	return info
}
