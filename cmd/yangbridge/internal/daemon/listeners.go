package daemon

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	_ "google.golang.org/grpc/encoding/gzip" // Lets clients compress.
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	"github.com/yangbridge/yangbridge/adapters/httpsnotif"
	"github.com/yangbridge/yangbridge/adapters/udpnotif"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/auth"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/certs"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/cluster"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/web"
)

const (
	// drainTime is how long clients get to read what was sent before a shutdown.
	drainTime = 3 * time.Second
	// maxRequest also holds after decompression. Metadata is read before the login.
	maxRequest  = 4 << 20
	maxMetadata = 1 << 20
)

func (d *Daemon) serverTLS(files config.TLS, listen, dir string, requireClientCert bool) (*tls.Config, error) {
	return certs.Server(certs.ServerOptions{
		Cert: files.Cert, Key: files.Key, ClientCA: files.CA, RequireClientCert: requireClientCert,
		Dir: filepath.Join(d.process.CacheDir, dir), Listen: listen, Logger: d.log,
	})
}

func (d *Daemon) grpcOptions() ([]grpc.ServerOption, error) {
	options := []grpc.ServerOption{
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute}),
		grpc.ConnectionTimeout(20 * time.Second),
		grpc.WriteBufferSize(256 << 10), grpc.ForceServerCodecV2(newCodec()),
		grpc.MaxRecvMsgSize(maxRequest), grpc.MaxHeaderListSize(maxMetadata),
	}
	var forClients *tls.Config
	if !d.process.Insecure {
		var err error
		forClients, err = d.serverTLS(d.process.TLS, d.process.Listen, "tls", false)
		if err != nil {
			return nil, fmt.Errorf("tls: %w", err)
		}
	}
	if d.cluster != nil {
		options = append(options, grpc.Creds(d.cluster.Credentials(forClients)), grpc.ChainStreamInterceptor(cluster.Stream))
	} else if forClients != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(forClients)))
	}
	return append(options, grpc.UnaryInterceptor(auth.RefuseUnary), grpc.ChainStreamInterceptor(d.guard.Stream)), nil
}

// prepareGRPC leaves serving for later, so that no client finds a target missing.
func (d *Daemon) prepareGRPC() (serve func(), err error) {
	options, err := d.grpcOptions()
	if err != nil {
		return nil, err
	}
	server, status := grpc.NewServer(options...), health.NewServer()
	guarded := auth.AsStreams(server)
	d.server.Register(guarded)
	status.SetServingStatus("gnmi.gNMI", grpc_health_v1.HealthCheckResponse_SERVING)
	grpc_health_v1.RegisterHealthServer(guarded, status)
	reflection.Register(server)
	return func() {
		d.run("gNMI", func() error {
			if err := server.Serve(d.listener); !errors.Is(err, grpc.ErrServerStopped) {
				return err
			}
			return nil
		})
		d.onClose(func() {
			status.Shutdown()
			d.server.Close()
			limit := time.AfterFunc(drainTime, server.Stop)
			defer limit.Stop()
			server.GracefulStop()
		})
	}, nil
}

func (d *Daemon) serveHTTP(ctx context.Context) error {
	if d.process.HTTP == "" {
		return nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", d.process.HTTP)
	if err != nil {
		return fmt.Errorf("http: %w", err)
	}
	site := web.Site{Version: d.version, Metrics: d.registry, Ready: d.readiness, Status: d.server.Status, Mode: d.fleet.mode, Cluster: d.cluster}
	browsing, stopBrowsing := context.WithCancel(context.WithoutCancel(ctx))
	site.Browser = web.NewBrowser(browsing, d.server.Status, web.Endpoint{Address: d.listener.Addr().String(), Insecure: d.process.Insecure, NeedsLogin: d.guard.HasUsers})
	d.onClose(func() {
		stopBrowsing()
		site.Browser.Wait()
	})
	server := &http.Server{
		Handler: site.Handler(), ReadHeaderTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(d.log.Handler(), slog.LevelDebug),
	}
	d.run("HTTP", func() error {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	d.onClose(func() { server.Close() })
	d.httpAddr = listener.Addr().String()
	d.log.Info("serving HTTP", "address", d.httpAddr)
	return nil
}

func (d *Daemon) openReceivers(ctx context.Context) error {
	drops := promauto.With(d.registry).NewCounterVec(prometheus.CounterOpts{
		Name: "yangbridge_receiver_dropped_total", Help: "Datagrams and posts that reached no target.",
	}, []string{"transport", "reason"})
	counter := func(transport string) func(string, int) {
		return func(reason string, n int) { drops.WithLabelValues(transport, reason).Add(float64(n)) }
	}
	d.fleet.notOwned = func(n int) { counter("any")("not-owner", n) }
	if cfg := d.process.UDPNotif; cfg.Listen != "" {
		udp, err := udpnotif.Listen(cfg.Listen, udpnotif.Options{Logger: d.log, Dropped: counter("udp-notif")})
		if err != nil {
			return fmt.Errorf("udp-notif: %w", err)
		}
		d.onClose(func() { udp.Close() })
		d.fleet.udp, d.fleet.receivers = udp, append(d.fleet.receivers, udp)
		d.fleet.advertise, err = resolveAddrPort(ctx, cmp.Or(cfg.Advertise, udp.Addr().String()))
		if err != nil {
			return fmt.Errorf("udp-notif: advertise: %w", err)
		}
		d.log.Info("receiving UDP-notif", "address", udp.Addr().String())
	}
	if cfg := d.process.HTTPSNotif; cfg.Listen != "" {
		secure, err := d.serverTLS(cfg.TLS, cfg.Listen, "https-notif", true)
		if err != nil {
			return fmt.Errorf("https-notif: %w", err)
		}
		https, err := httpsnotif.Listen(cfg.Listen, httpsnotif.Options{TLS: secure, Logger: d.log, Dropped: counter("https-notif")})
		if err != nil {
			return fmt.Errorf("https-notif: %w", err)
		}
		d.onClose(func() { https.Close() })
		d.fleet.receivers = append(d.fleet.receivers, https)
		d.log.Info("receiving HTTPS-notif", "address", https.Addr().String())
	}
	return nil
}

func resolveAddrPort(ctx context.Context, address string) (netip.AddrPort, error) {
	host, port, _ := net.SplitHostPort(address)
	addr, err := devices.Resolve(ctx, host)
	if err != nil {
		return netip.AddrPort{}, err
	}
	return netip.ParseAddrPort(net.JoinHostPort(addr.String(), port))
}
