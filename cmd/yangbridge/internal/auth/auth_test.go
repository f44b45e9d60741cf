package auth

import (
	"context"
	"crypto/tls"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/openconfig/gnmi/proto/gnmi"
	"go.uber.org/goleak"
	"golang.org/x/crypto/bcrypt"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/internal/testca"
	"github.com/yangbridge/yangbridge/internal/testlog"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func cheapHash(t *testing.T, password string) string {
	t.Helper()
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	check(t, err)
	return string(hash)
}

// service answers Get with the client's identity, and Subscribe with an echo.
type service struct {
	gnmi.UnimplementedGNMIServer
	guard *Guard
}

func (s service) Get(ctx context.Context, req *gnmi.GetRequest) (*gnmi.GetResponse, error) {
	name, _ := Identity(ctx)
	return &gnmi.GetResponse{Notification: []*gnmi.Notification{{Prefix: &gnmi.Path{Origin: name}}}}, s.guard.Authorize(ctx, req.GetPrefix().GetTarget())
}

func (s service) Subscribe(stream gnmi.GNMI_SubscribeServer) error {
	if err := stream.Send(&gnmi.SubscribeResponse{}); err != nil {
		return err
	}
	<-stream.Context().Done()
	return stream.Context().Err()
}

// serve returns a way to connect with the given certificates.
func serve(t *testing.T, ca *testca.CA, g *Guard) func(...testca.Cert) *grpc.ClientConn {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	s := grpc.NewServer(grpc.Creds(credentials.NewTLS(ca.Server(t, tls.VerifyClientCertIfGiven))), grpc.UnaryInterceptor(RefuseUnary), grpc.StreamInterceptor(g.Stream))
	gnmi.RegisterGNMIServer(AsStreams(s), service{guard: g})
	grpc_health_v1.RegisterHealthServer(AsStreams(s), health.NewServer())
	go func() { _ = s.Serve(l) }()
	t.Cleanup(s.Stop)
	return func(certs ...testca.Cert) *grpc.ClientConn {
		conn, err := grpc.NewClient(l.Addr().String(), grpc.WithTransportCredentials(credentials.NewTLS(ca.Client(certs...))))
		check(t, err)
		t.Cleanup(func() { conn.Close() })
		return conn
	}
}

func login(ctx context.Context, userAndPassword string) context.Context {
	if user, password, ok := strings.Cut(userAndPassword, ":"); ok {
		return metadata.AppendToOutgoingContext(ctx, "username", user, "password", password)
	}
	return ctx
}

func TestWhoGetsIn(t *testing.T) {
	ca := testca.New(t)
	alice := User{PasswordHash: cheapHash(t, "s3cret"), Targets: []string{"r1", "edge-*"}}
	open, certsOnly := Options{}, Options{ClientCA: true}
	passwords := Options{Users: map[string]User{"alice": alice}}
	mixed := Options{ClientCA: true, Users: map[string]User{"alice": alice, "bot": {}, "bot.example": {Targets: []string{"r2"}}}}
	certs := func(name string, sans ...string) []testca.Cert { return []testca.Cert{ca.Issue(t, name, sans...)} }

	for _, c := range []struct {
		name          string
		options       Options
		certs         []testca.Cert
		login, target string
		code          codes.Code
		identity      string
	}{
		{"open", open, nil, "admin:s3cret", "r9", codes.OK, ""},
		{"any certificate", certsOnly, certs("eve"), "admin:s3cret", "r9", codes.OK, "eve"},
		{"no common name", certsOnly, certs("", "eve.example"), "", "r9", codes.OK, "eve.example"},
		{"no certificate", certsOnly, nil, "alice:s3cret", "r1", codes.Unauthenticated, ""},
		{"another CA", certsOnly, []testca.Cert{testca.New(t).Issue(t, "eve")}, "", "r1", codes.Unauthenticated, ""},
		{"password", passwords, nil, "alice:s3cret", "r1", codes.OK, "alice"},
		{"pattern", passwords, nil, "alice:s3cret", "edge-7", codes.OK, "alice"},
		{"other target", passwords, nil, "alice:s3cret", "r10", codes.PermissionDenied, ""},
		{"wrong password", passwords, nil, "alice:s3cret2", "r1", codes.Unauthenticated, ""},
		{"swapped", passwords, nil, "s3cret:alice", "r1", codes.Unauthenticated, ""},
		{"the decoy's password", passwords, nil, "eve:s3cret", "r1", codes.Unauthenticated, ""},
		{"nothing", passwords, nil, "", "r1", codes.Unauthenticated, ""},
		{"certificate without a CA", passwords, certs("alice"), "", "r1", codes.Unauthenticated, ""},
		{"no targets", Options{Users: map[string]User{"alice": {alice.PasswordHash, []string{}}}}, nil, "alice:s3cret", "r1", codes.PermissionDenied, ""},
		{"no users", Options{Users: map[string]User{}}, nil, "alice:s3cret", "r1", codes.Unauthenticated, ""},
		{"no users, a certificate", Options{ClientCA: true, Users: map[string]User{}}, certs("eve"), "", "r1", codes.Unauthenticated, ""},
		{"mixed password", mixed, nil, "alice:s3cret", "r1", codes.OK, "alice"},
		{"mixed certificate", mixed, certs("bot"), "", "r9", codes.OK, "bot"},
		{"mixed SAN", mixed, certs("x", "bot.example"), "", "r2", codes.OK, "bot.example"},
		{"mixed SAN, other target", mixed, certs("x", "bot.example"), "", "r1", codes.PermissionDenied, ""},
		{"mixed unlisted", mixed, certs("eve"), "", "r1", codes.Unauthenticated, ""},
		{"mixed both", mixed, certs("bot"), "alice:s3cret", "r1", codes.OK, "alice"},
		{"mixed no fallback", mixed, certs("bot"), "alice:wrong", "r1", codes.Unauthenticated, ""},
		{"mixed no hash", mixed, nil, "bot:", "r1", codes.Unauthenticated, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			var log testlog.Log
			c.options.Logger = log.Logger()
			g, err := New(c.options)
			check(t, err)
			conn := serve(t, ca, g)(c.certs...)
			client, ctx := gnmi.NewGNMIClient(conn), login(t.Context(), c.login)
			got, err := client.Get(ctx, &gnmi.GetRequest{Prefix: &gnmi.Path{Target: c.target}})
			if status.Code(err) != c.code {
				t.Fatalf("got %v, want %v", err, c.code)
			}
			if err == nil && got.Notification[0].Prefix.Origin != c.identity {
				t.Errorf("identity %q, want %q", got.Notification[0].Prefix.Origin, c.identity)
			}
			refused := c.code == codes.Unauthenticated
			if (log.Count("refused a client") == 1) != refused || log.Count("s3cret") > 0 {
				t.Errorf("log: %s", &log)
			}
			stream, err := client.Subscribe(ctx)
			check(t, err)
			if _, err := stream.Recv(); (err != nil) != refused {
				t.Errorf("Subscribe: %v", err)
			}
			_, err = grpc_health_v1.NewHealthClient(conn).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{})
			check(t, err)
		})
	}
}

// The request cannot be decoded, which only a client that is let in may find out.
func TestTheLoginIsCheckedBeforeTheRequestIsDecoded(t *testing.T) {
	g, err := New(Options{Users: map[string]User{"alice": {PasswordHash: cheapHash(t, "pw")}}})
	check(t, err)
	conn, garbage := serve(t, testca.New(t), g)(), new(gnmi.GetRequest)
	garbage.ProtoReflect().SetUnknown([]byte{0xff})
	for _, method := range []string{"Get", "Set", "Capabilities"} {
		for credentials, want := range map[string]codes.Code{"": codes.Unauthenticated, "alice:wrong": codes.Unauthenticated, "alice:pw": codes.Internal} {
			err := conn.Invoke(login(t.Context(), credentials), "/gnmi.gNMI/"+method, garbage, new(gnmi.GetResponse))
			if status.Code(err) != want {
				t.Errorf("%s as %q: got %v, want %v", method, credentials, err, want)
			}
		}
	}
}

func TestAuthorizeNeedsAnIdentity(t *testing.T) {
	g, err := New(Options{ClientCA: true})
	check(t, err)
	if err := g.Authorize(t.Context(), "r1"); status.Code(err) != codes.PermissionDenied {
		t.Errorf("got %v", err)
	}
}

func TestReplacingUsers(t *testing.T) {
	hash := cheapHash(t, "pw")
	r1 := User{hash, []string{"r1"}}
	g, err := New(Options{Users: map[string]User{"removed": r1, "narrowed": {hash, nil}, "changed": r1, "widened": r1}})
	check(t, err)
	client := gnmi.NewGNMIClient(serve(t, testca.New(t), g)())
	var streams []gnmi.GNMI_SubscribeClient
	for _, name := range []string{"removed", "narrowed", "changed"} {
		stream, err := client.Subscribe(login(t.Context(), name+":pw"))
		check(t, err)
		_, err = stream.Recv()
		check(t, err)
		streams = append(streams, stream)
	}
	widened := g.users.Load().accounts["widened"]

	for _, bad := range []map[string]User{nil, {"a": {PasswordHash: "pw"}}} {
		if g.SetUsers(bad) == nil {
			t.Errorf("%v was accepted", bad)
		}
	}
	check(t, g.Authorize(WithIdentity(t.Context(), "removed"), "r1"))

	check(t, g.SetUsers(map[string]User{"narrowed": r1, "changed": {cheapHash(t, "new"), nil}, "widened": {hash, []string{"r2", "r1"}}}))
	for i, stream := range streams {
		if _, err := stream.Recv(); status.Code(err) != codes.Unauthenticated {
			t.Errorf("stream %d: %v", i, err)
		}
	}
	if widened.inForce.Err() != nil {
		t.Error("a user who lost nothing was revoked")
	}
	for credentials, want := range map[string]codes.Code{"changed:pw": codes.Unauthenticated, "changed:new": codes.OK, "widened:pw": codes.OK} {
		if _, err := client.Get(login(t.Context(), credentials), &gnmi.GetRequest{Prefix: &gnmi.Path{Target: "r2"}}); status.Code(err) != want {
			t.Errorf("%s: got %v, want %v", credentials, err, want)
		}
	}
}

func TestEmptyListsLoadWithAWarning(t *testing.T) {
	var log testlog.Log
	g, err := New(Options{ClientCA: true, Users: map[string]User{"all": {}, "guest": {Targets: []string{}}}, Logger: log.Logger()})
	check(t, err)
	check(t, g.SetUsers(map[string]User{}))
	if log.Count("targets is empty") != 1 || log.Count("users is empty") != 1 {
		t.Errorf("log: %s", &log)
	}
	if g.SetUsers(nil) == nil {
		t.Error("a reload has opened the gateway")
	}
}

func TestHashingWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, err := New(Options{Users: map[string]User{"alice": {PasswordHash: cheapHash(t, "pw")}}})
		check(t, err)
		var hashed atomic.Int32
		proceed := make(chan struct{})
		g.passwords.compare = func(hash, password []byte) error {
			hashed.Add(1)
			<-proceed
			return bcrypt.CompareHashAndPassword(hash, password)
		}
		try := func(user, password string) codes.Code {
			_, _, err := g.admit(metadata.NewIncomingContext(t.Context(), metadata.Pairs("username", user, "password", password)), "/gnmi.gNMI/Get")
			return status.Code(err)
		}
		var wg sync.WaitGroup
		for range maxWaitingChecks {
			wg.Go(func() {
				if code := try("alice", "pw"); code != codes.OK {
					t.Error(code)
				}
			})
		}
		synctest.Wait()
		if code := try("alice", "pw"); code != codes.ResourceExhausted {
			t.Errorf("past the limit: %v", code)
		}
		close(proceed)
		wg.Wait()
		if n := int(hashed.Swap(0)); n != cap(g.passwords.slots) {
			t.Errorf("hashed %d times with %d slots", n, cap(g.passwords.slots))
		}
		for _, c := range []struct {
			user, password string
			hashes         int32
		}{{"alice", "wrong", 1}, {"nobody", "pw", 1}, {"alice", "pw", 0}} {
			try(c.user, c.password)
			if n := hashed.Swap(0); n != c.hashes {
				t.Errorf("%+v: hashed %d times", c, n)
			}
		}
	})
}

func TestBadUsers(t *testing.T) {
	hash := cheapHash(t, "pw")
	for want, u := range map[string]User{
		"never log in":      {},
		"not a bcrypt hash": {PasswordHash: "s3cret"},
		"the limit is 15":   {PasswordHash: strings.Replace(hash, "$04$", "$31$", 1)},
		"wildcards":         {hash, []string{"r["}},
	} {
		_, err := New(Options{Users: map[string]User{"a": u}})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestHash(t *testing.T) {
	hash, err := Hash("pass word")
	check(t, err)
	check(t, bcrypt.CompareHashAndPassword([]byte(hash), []byte("pass word")))
	for _, bad := range []string{"", "pässword", "line\n", strings.Repeat("x", maxPassword+1)} {
		if _, err := Hash(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestExposure(t *testing.T) {
	users := map[string]User{"a": {PasswordHash: cheapHash(t, "pw")}}
	for _, c := range []struct {
		ip          string
		options     Options
		allowed, ok bool
	}{
		{"127.0.0.1", Options{}, false, true},
		{"::1", Options{}, false, true},
		{"::", Options{}, false, false},
		{"192.0.2.1", Options{}, false, false},
		{"192.0.2.1", Options{}, true, true},
		{"192.0.2.1", Options{ClientCA: true}, false, true},
		{"192.0.2.1", Options{Users: users}, false, true},
	} {
		g, err := New(c.options)
		check(t, err)
		if err := g.CheckExposure(&net.TCPAddr{IP: net.ParseIP(c.ip)}, c.allowed); (err == nil) != c.ok {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
