package gnmitest

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Patience is how long a test waits for anything.
const Patience = 45 * time.Second

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for a condition that nothing signals.
func Eventually(t testing.TB, what string, cond func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !cond(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

// Dial connects in plaintext, unless an option says otherwise.
func Dial(t testing.TB, address string, options ...grpc.DialOption) *grpc.ClientConn {
	t.Helper()
	conn, err := grpc.NewClient("passthrough:///"+address, append([]grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy()}, options...)...)
	Must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// Record is what a client has got.
type Record struct {
	// View has the latest Value of each path that has not been deleted.
	View map[string]string
	// Counts says how often each path was updated, deleted or not.
	Counts  map[string]int
	Deletes []string
	Infos   []*pb.SchemaInfo
	Syncs   int
	// Responses stays empty after Forget.
	Responses []*gnmi.SubscribeResponse
	Ended     bool
	Err       error

	forget bool
}

// NewRecord returns an empty Record.
func NewRecord() *Record { return &Record{View: map[string]string{}, Counts: map[string]int{}} }

// Add takes a response.
func (r *Record) Add(response *gnmi.SubscribeResponse) {
	if r.forget {
		r.Deletes, r.Infos = nil, r.Infos[max(0, len(r.Infos)-1):]
	} else {
		r.Responses = append(r.Responses, response)
	}
	for _, extension := range response.GetExtension() {
		if info := new(pb.SchemaInfo); proto.Unmarshal(extension.GetRegisteredExt().GetMsg(), info) == nil {
			r.Infos = append(r.Infos, info)
		}
	}
	if response.GetSyncResponse() {
		r.Syncs++
	}
	r.AddNotification(response.GetUpdate())
}

// AddNotification takes the deletes, and then the updates.
func (r *Record) AddNotification(n *gnmi.Notification) {
	for _, deleted := range n.GetDelete() {
		gone := String(n.GetPrefix(), deleted)
		r.Deletes = append(r.Deletes, gone)
		maps.DeleteFunc(r.View, func(path, _ string) bool {
			rest, under := strings.CutPrefix(path, gone)
			return under && (rest == "" || rest[0] == '/' || rest[0] == '[')
		})
	}
	for _, u := range n.GetUpdate() {
		path := String(n.GetPrefix(), u.GetPath())
		r.View[path] = Value(u.GetVal())
		r.Counts[path]++
	}
}

// Info returns the latest schema metadata, or nil.
func (r *Record) Info() *pb.SchemaInfo {
	if len(r.Infos) == 0 {
		return nil
	}
	return r.Infos[len(r.Infos)-1]
}

// Stream is a subscription that is read in the background.
type Stream struct {
	gnmi.GNMI_SubscribeClient
	// Cancel ends the RPC.
	Cancel context.CancelFunc

	t      testing.TB
	mu     sync.Mutex
	record *Record
}

// Subscribe starts an RPC that lasts as long as the test. md are pairs of metadata.
func Subscribe(t testing.TB, conn grpc.ClientConnInterface, r Request, md ...string) *Stream {
	t.Helper()
	ctx, cancel := context.WithCancel(metadata.AppendToOutgoingContext(t.Context(), md...))
	s := &Stream{Cancel: cancel, t: t, record: NewRecord()}
	var err error
	s.GNMI_SubscribeClient, err = gnmi.NewGNMIClient(conn).Subscribe(ctx)
	if err != nil {
		s.record.Ended, s.record.Err = true, err
		return s
	}
	_ = s.Send(r.SubscribeRequest) // Recv has the cause of a failure.
	var reading sync.WaitGroup
	t.Cleanup(reading.Wait)
	reading.Go(func() {
		for s.receive() {
		}
	})
	return s
}

func (s *Stream) receive() bool {
	response, err := s.Recv()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.record.Ended = err != nil
	if err == nil {
		s.record.Add(response)
	} else if !errors.Is(err, io.EOF) {
		s.record.Err = err
	}
	return err == nil
}

// Forget keeps a long stream from growing.
func (s *Stream) Forget() *Stream {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.record.forget = true
	return s
}

// Now returns a copy of the record.
func (s *Stream) Now() *Record {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.record.clone()
}

func (r *Record) clone() *Record {
	c := *r
	c.View, c.Counts, c.Infos = maps.Clone(r.View), maps.Clone(r.Counts), slices.Clone(r.Infos)
	return &c
}

func (s *Stream) await(cond func(*Record) bool) (r *Record, met bool) {
	for deadline := time.Now().Add(Patience); ; time.Sleep(5 * time.Millisecond) {
		s.mu.Lock()
		met = cond(s.record)
		if met || s.record.Ended || time.Now().After(deadline) {
			defer s.mu.Unlock()
			return s.record.clone(), met
		}
		s.mu.Unlock()
	}
}

// Await returns the record once cond holds, and fails if the RPC ends first.
func (s *Stream) Await(what string, cond func(*Record) bool) *Record {
	s.t.Helper()
	r, met := s.await(cond)
	if !met {
		s.t.Fatalf("waiting for %s: ended %t with %v\nlast info: %v\nview: %.2000v", what, r.Ended, r.Err, r.Info(), r.View)
	}
	return r
}

// Synced waits for a sync_response.
func (s *Stream) Synced() *Record {
	s.t.Helper()
	return s.Await("a sync_response", func(r *Record) bool { return r.Syncs > 0 })
}

// Has waits until a path has a value, or with "" has none.
func (s *Stream) Has(path, value string) *Record {
	s.t.Helper()
	return s.Await(path+" = "+value, func(r *Record) bool { return r.View[path] == value })
}

// Repeats waits for n more updates of a path.
func (s *Stream) Repeats(path string, n int) *Record {
	s.t.Helper()
	n += s.Now().Counts[path]
	return s.Await("more updates of "+path, func(r *Record) bool { return r.Counts[path] >= n })
}

// State waits until the latest metadata has a state.
func (s *Stream) State(state pb.State) *Record {
	s.t.Helper()
	return s.Await(state.String(), func(r *Record) bool { return r.Info().GetState() == state })
}

// Converges waits until the view, without its types, is what want returns.
func (s *Stream) Converges(want func() map[string]string) *Record {
	s.t.Helper()
	r, met := s.await(func(r *Record) bool { return maps.Equal(want(), untyped(r.View)) })
	if !met {
		s.t.Fatalf("ended %t with %v, last info %.300v; the view differs (-want +got):\n%s", r.Ended, r.Err, r.Info(), cmp.Diff(want(), untyped(r.View)))
	}
	return r
}

func untyped(view map[string]string) map[string]string {
	texts := make(map[string]string, len(view))
	for path, value := range view {
		_, texts[path], _ = strings.Cut(value, " ")
	}
	return texts
}

// Ends waits for the end of the RPC, and checks its code and parts of its message.
func (s *Stream) Ends(code codes.Code, parts ...string) *Record {
	s.t.Helper()
	r := s.Await("the end", func(r *Record) bool { return r.Ended })
	Status(s.t, r.Err, code, parts...)
	return r
}

// Status checks the code of an error, and parts of its message.
func Status(t testing.TB, err error, code codes.Code, parts ...string) {
	t.Helper()
	st := status.Convert(err)
	if st.Code() != code || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(st.Message(), part) }) {
		t.Fatalf("got %v, want %s with %q", err, code, parts)
	}
}
