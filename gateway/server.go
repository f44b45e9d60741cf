// Package gateway is a gNMI server in front of devices that speak something
// else. It checks the pins of its clients, shares device subscriptions among
// them, and tells them which schema their data has.
//
// Make a [Server], give it targets, and either [Server.Register] it on a gRPC
// server or call [Server.Subscribe] in the same process. The packages under
// adapters have the sources for NETCONF and YANG-Push devices.
package gateway

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/metrics"
	"github.com/yangbridge/yangbridge/gateway/internal/status"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/wake"
)

// Options are the settings of a Server. All may be left out.
type Options struct {
	Logger *slog.Logger
	// Registerer gets the metrics. It serves one Server at a time, until Close.
	Registerer prometheus.Registerer
	// CacheDir keeps the libraries that targets have had, as baselines for
	// pins like module@~2018-02-20. Without it they last as long as the Server.
	CacheDir string
	// VerifyTimeout is how long a pin may stay unverified; default 60 s.
	VerifyTimeout time.Duration
	// Authorize, if set, is asked before a client reads a target. Its error
	// should be a gRPC status. Target * leaves out those that it refuses.
	Authorize func(ctx context.Context, target string) error
	Limits    Limits
	// Responses is how the service of GNMI and Register hands over the responses of Subscribe.
	Responses ResponseForm
}

// Limits bound what clients and devices can make a Server hold. Zero means the default.
type Limits struct {
	// PathsPerRequest is 1,024 by default.
	PathsPerRequest int
	// SubscriptionsPerClient counts Subscribe RPCs on one connection; default 65,536.
	SubscriptionsPerClient int
	// SubscriptionsPerTarget counts distinct subscribed paths, before they are merged; default 1,024.
	SubscriptionsPerTarget int
	// StateBytes bounds the last values of one subscribed path, or of one passive target; default 1 GiB.
	StateBytes int
	// BacklogBytes bounds what waits for one RPC; default 256 MiB.
	BacklogBytes int
	// StallTimeout is how long a client with a backlog may read nothing; default 2 minutes.
	StallTimeout time.Duration
	// ResponseBytes bounds the response to a Get; default 4 MiB, which is what
	// gRPC clients accept unless they are told otherwise.
	ResponseBytes int
}

func (l Limits) withDefaults() Limits {
	return Limits{
		PathsPerRequest:        cmp.Or(l.PathsPerRequest, 1024),
		SubscriptionsPerClient: cmp.Or(l.SubscriptionsPerClient, 65536),
		SubscriptionsPerTarget: cmp.Or(l.SubscriptionsPerTarget, 1024),
		StateBytes:             cmp.Or(l.StateBytes, 1<<30),
		BacklogBytes:           cmp.Or(l.BacklogBytes, 256<<20),
		StallTimeout:           cmp.Or(l.StallTimeout, 2*time.Minute),
		ResponseBytes:          cmp.Or(l.ResponseBytes, 4<<20),
	}
}

var errShutdown = source.Errorf(source.Unavailable, "the gateway is shutting down")

// Server is the gateway. Its methods are safe for concurrent use.
type Server struct {
	options   Options
	log       *slog.Logger
	metrics   *metrics.Metrics
	baselines *compare.Baselines
	kept      keptReads
	// The status leaves have their own schema, and stay out of the metrics.
	statusSchema  *source.Schema
	statusMetrics *metrics.Target

	ctx  context.Context
	stop context.CancelFunc
	// tasks are the goroutines that outlive the call that started them.
	tasks sync.WaitGroup

	mu      sync.Mutex
	targets map[string]*target
	// targetSet is raised when a target has been set. generations counts that.
	targetSet   wake.Signal
	generations uint64
	clients     map[string]int
}

// New returns a Server with no targets. The caller must Close it.
func New(o Options) (*Server, error) {
	l := o.Limits
	if min(l.PathsPerRequest, l.SubscriptionsPerClient, l.SubscriptionsPerTarget, l.StateBytes, l.BacklogBytes, l.ResponseBytes) < 0 || min(l.StallTimeout, o.VerifyTimeout) < 0 {
		return nil, fmt.Errorf("a limit or timeout is negative: %+v, verify timeout %s", l, o.VerifyTimeout)
	}
	if o.Responses > BorrowedResponses {
		return nil, fmt.Errorf("the option Responses has the unknown value %d", o.Responses)
	}
	o.Limits, o.VerifyTimeout = l.withDefaults(), cmp.Or(o.VerifyTimeout, time.Minute)
	own, err := status.NewSchema()
	if err != nil {
		return nil, err
	}
	s := &Server{
		options: o, log: cmp.Or(o.Logger, slog.New(slog.DiscardHandler)), metrics: metrics.New(),
		statusSchema: own, statusMetrics: metrics.New().Target(""),
		targets: map[string]*target{}, clients: map[string]int{},
		kept: keptReads{limit: o.Limits.BacklogBytes, bytes: map[*call]int{}},
	}
	if o.Registerer != nil {
		if err := o.Registerer.Register(s.metrics); err != nil {
			return nil, fmt.Errorf("registering the metrics, which takes a Registerer that no open Server has: %w", err)
		}
	}
	s.baselines = compare.NewBaselines(o.CacheDir, s.log)
	s.ctx, s.stop = context.WithCancel(context.Background())
	return s, nil
}

// GNMI returns the gNMI service, for a service of one's own to wrap or delegate to.
// Options.Responses says what its Subscribe sends.
func (s *Server) GNMI() gnmi.GNMIServer { return service{server: s} }

// Register adds the service of GNMI to a gRPC server that has none.
func (s *Server) Register(r grpc.ServiceRegistrar) { gnmi.RegisterGNMIServer(r, s.GNMI()) }

// Close ends every RPC with Unavailable, removes the subscriptions from the
// devices, waits for the sources to stop, and unregisters the metrics.
func (s *Server) Close() {
	s.mu.Lock()
	// A second Close would unregister the metrics of the next Server.
	if s.ctx.Err() == nil && s.options.Registerer != nil {
		s.options.Registerer.Unregister(s.metrics)
	}
	s.stop()
	for name, t := range s.targets {
		delete(s.targets, name)
		s.tasks.Go(t.close)
	}
	s.mu.Unlock()
	s.tasks.Wait()
}

// spawn runs f as a task, unless the Server is closed.
func (s *Server) spawn(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() == nil {
		s.tasks.Go(f)
	}
}

// bound returns a context that also ends with the Server.
func (s *Server) bound(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	detach := context.AfterFunc(s.ctx, func() { cancel(errShutdown) })
	if s.ctx.Err() != nil {
		cancel(errShutdown)
	}
	return ctx, func(cause error) { detach(); cancel(cause) }
}
