// Package s3 serves a vault over the protocol of Amazon S3.
//
// Package guard authenticates a request. The table in operation.go then picks
// its handler, and refuses every parameter or header that the handler would ignore.
// The same table tells rights.go whether the request's key may do the operation.
package s3

import (
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	accessKeyLabel = "cumulus/v1/vault/s3/access-key"
	secretKeyLabel = "cumulus/v1/vault/s3/secret-key"

	// maxRequests is how many requests are served at once, which bounds their memory. Others wait for a slot.
	maxRequests = 64
	// maxAwaiting is how many more writes may wait for their sealing. They need little memory, and must not keep reads out.
	maxAwaiting = 256
	// maxWaiting is how many more connections may be open.
	maxWaiting = 512
	// maxLongReads is how many reads of more than longRead bytes run at once. Each fetches about 16 MiB ahead.
	maxLongReads, longRead = 8, 1 << 20
	// stallTimeout is how long a client may go without sending or receiving a byte.
	stallTimeout = time.Minute
)

// DeriveCredentials returns a vault's main S3 key pair. Each salt gives another pair, and none reveals the vault's key.
func DeriveCredentials(key volume.Key, salt string) guard.Credentials {
	return access.Credentials(key.Derive([]byte(salt), accessKeyLabel), key.Derive([]byte(salt), secretKeyLabel))
}

// Config says what to serve.
type Config struct {
	Tree *tree.Tree
	// Spool is nil for a tree that shows the vault as it was. The endpoint then refuses every write.
	Spool *staging.Spool
	// Credentials are the main key, which may do everything.
	Credentials guard.Credentials
	NamedKeys   *access.File
	// Log gets the failures that are not the client's.
	Log *slog.Logger
	// Advise, if set, adds the way out to an error before it is logged or sent to a client.
	Advise func(error) error
	// Metrics may be nil.
	Metrics prometheus.Registerer
}

func (c Config) readOnly() bool { return c.Spool == nil }

func (c Config) advise(err error) error {
	if c.Advise == nil {
		return err
	}
	return c.Advise(err)
}

type handler struct {
	Config
	slots, awaiting, longReads chan struct{}
	waiting                    *waitingConns
	requests                   *prometheus.CounterVec
	// keysFailing is whether the last try to read the named keys failed.
	keysFailing atomic.Bool
}

// NewServer returns the endpoint, ready for a listener.
func NewServer(config Config) *http.Server {
	requests := promauto.With(config.Metrics).NewCounterVec(prometheus.CounterOpts{Name: "s3_requests_total", Help: "Requests to the S3 endpoint."}, []string{"operation", "status"})
	waiting := new(waitingConns)
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	return &http.Server{
		Handler: &handler{
			Config: config, requests: requests, waiting: waiting,
			slots: make(chan struct{}, maxRequests), awaiting: make(chan struct{}, maxAwaiting), longReads: make(chan struct{}, maxLongReads),
		},
		Protocols:         &protocols,
		ConnContext:       waiting.admit,
		ConnState:         waiting.observe,
		ReadHeaderTimeout: stallTimeout,
		IdleTimeout:       2 * stallTimeout,
		// Up to here, a request with too many headers gets S3's error rather than HTTP's.
		MaxHeaderBytes: 4 * guard.MaxHeaderSize,
		ErrorLog:       slog.NewLogLogger(config.Log.Handler(), slog.LevelWarn),
	}
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{handler: h, ctx: r.Context(), raw: r, reply: newReply(w, r), op: &operation{name: "Unknown"}}
	defer func() { h.requests.WithLabelValues(x.op.name, strconv.Itoa(x.reply.status)).Inc() }()
	// After the handler returns, net/http reads the rest of the body, and sets no deadline for that.
	defer x.reply.setReadTimeout(stallTimeout)
	// A form has its signature in its body, so Authenticate would call it unsigned.
	if r.Method == http.MethodPost && r.URL.RawQuery == "" && strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), "multipart/form-data") {
		x.finish(guard.NotImplemented.Errorf("a vault does not take uploads from a POST form: use a presigned PUT"))
		return
	}
	if err := x.authenticate(); err != nil {
		x.finish(err)
		return
	}
	select {
	case h.slots <- struct{}{}:
		x.slot = h.slots
		defer func() { <-x.slot }()
		conn := connOf(r)
		h.waiting.leave(conn)
		defer h.waiting.enter(conn)
		x.finish(x.serve())
	case <-x.ctx.Done(): // A client that has only closed its sending side still listens, and would get 200 if we wrote nothing.
		x.finish(guard.SlowDown.Errorf("the connection ended before the request had its turn"))
	}
}
