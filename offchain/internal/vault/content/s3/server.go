// Package s3 serves a vault over the protocol of Amazon S3.
//
// Package guard authenticates a request. The table in operation.go then picks
// its handler, and refuses every parameter or header that the handler would ignore.
package s3

import (
	"encoding/base32"
	"encoding/hex"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/spool"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	accessKeyLabel = "cumulus/v1/vault/s3/access-key"
	secretKeyLabel = "cumulus/v1/vault/s3/secret-key"

	// maxRequests bounds the memory of those being served. Others wait for their turn.
	maxRequests = 64
	// maxWaiting bounds all other connections.
	maxWaiting = 512
	// maxLongReads bounds the reads of more than longRead bytes, each of which fetches about 16 MiB ahead.
	maxLongReads, longRead = 8, 1 << 20
	// stall is how long a client may send or take nothing.
	stall = time.Minute
)

// DeriveCredentials returns the key pair of a vault, which tells nothing of its key. Each salt gives another.
func DeriveCredentials(key volume.Key, salt string) guard.Credentials {
	id, secret := key.Derive([]byte(salt), accessKeyLabel), key.Derive([]byte(salt), secretKeyLabel)
	return guard.Credentials{AccessKeyID: "CUMU" + base32.StdEncoding.EncodeToString(id[:10]), SecretAccessKey: hex.EncodeToString(secret[:20])}
}

// Config says what to serve.
type Config struct {
	Tree        *tree.Tree
	Spool       *spool.Spool
	Credentials guard.Credentials
	// Log gets the failures that are not the client's.
	Log *slog.Logger
	// Metrics may be nil.
	Metrics prometheus.Registerer
}

type handler struct {
	Config
	turns, longReads chan struct{}
	lobby            *lobby
	answers          *prometheus.CounterVec
}

// NewServer returns the endpoint, ready for a listener.
func NewServer(config Config) *http.Server {
	answers := promauto.With(config.Metrics).NewCounterVec(prometheus.CounterOpts{Name: "s3_requests_total", Help: "Requests to the S3 endpoint."}, []string{"operation", "status"})
	waiting := new(lobby)
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	return &http.Server{
		Handler: &handler{
			Config: config, answers: answers, lobby: waiting,
			turns: make(chan struct{}, maxRequests), longReads: make(chan struct{}, maxLongReads),
		},
		Protocols:         &protocols,
		ConnContext:       waiting.admit,
		ConnState:         waiting.observe,
		ReadHeaderTimeout: stall,
		IdleTimeout:       2 * stall,
		// Up to here, a request with too many headers gets S3's error rather than HTTP's.
		MaxHeaderBytes: 4 * guard.MaxHeaderSize,
		ErrorLog:       slog.NewLogLogger(config.Log.Handler(), slog.LevelWarn),
	}
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{handler: h, ctx: r.Context(), raw: r, reply: newReply(w, r), op: &operation{name: "Unknown"}}
	defer func() { h.answers.WithLabelValues(x.op.name, strconv.Itoa(x.reply.status)).Inc() }()
	// net/http reads on after an answer, without a bound of its own on the time.
	defer x.reply.expectBy(stall)
	var err error
	if x.Request, err = h.Credentials.Authenticate(r); err != nil {
		x.answer(err)
		return
	}
	select {
	case h.turns <- struct{}{}:
		defer func() { <-h.turns }()
		conn := connOf(r)
		h.lobby.leave(conn)
		defer h.lobby.enter(conn)
		x.answer(x.serve())
	case <-x.ctx.Done(): // The client may only have closed its own half, and net/http would answer 200.
		x.answer(guard.SlowDown.Errorf("the connection ended before the request had its turn"))
	}
}
