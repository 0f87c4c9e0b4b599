// Package fleet hands jobs to workers on other machines, through River on
// PostgreSQL.
package fleet

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

const (
	// queueName differs from that of earlier builds, whose workers fail a job that they should hand back.
	queueName = "burstfit-sites"
	// migrationLock is an advisory lock's key: "burstfit" in ASCII.
	migrationLock = 0x6275727374666974
	// attempts is how often a job is begun before its site counts as failed.
	attempts = 4
)

// QueueOption names the URL of the database in messages.
var QueueOption = option.Name{Go: "pipelines.Options.Queue", Flag: "--queue"}

// args is a job in the queue. Jobs are not unique: River would match a completed
// one too, and a site's lock makes a second harmless.
type args struct {
	// Job is decoded only by a worker of its version.
	Job     json.RawMessage `json:"job"`
	Needs   needs           `json:"needs"`
	Timeout time.Duration   `json:"timeout_ns"`
}

func (args) Kind() string { return "burstfit_site" }

// Queue is a connection to a fleet's database.
type Queue struct {
	pool *pgxpool.Pool
	// id names this process, both to River and as its connections' application.
	id     string
	secret secret
	log    *slog.Logger
}

// Role starts the name by which others know a process.
type Role string

// The roles.
const (
	Submitter Role = "burstfit-run"
	Worker    Role = "burstfit-worker"
	// earlierBuild names both roles in the builds that use another queue.
	earlierBuild Role = "burstfit"
)

func (r Role) has(id string) bool { return strings.HasPrefix(id, string(r)+" ") }

// Connect opens the database and brings River's tables up to date.
func Connect(ctx context.Context, url string, role Role, log *slog.Logger) (*Queue, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // it is only for people
	host = strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' {
			return -1
		}
		return r
	}, host)
	// The server cuts a name at 63 bytes.
	q := &Queue{id: fmt.Sprintf("%s %.25s pid %d %.6s", role, host, os.Getpid(), rand.Text()), secret: secret(config.ConnConfig.Password)}
	q.log = slog.New(concealer{log.Handler(), q.secret})
	config.ConnConfig.RuntimeParams["application_name"] = q.id
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = 15 * time.Second
	}
	// With these the server notices within a minute that a machine has died.
	config.AfterConnect = func(ctx context.Context, c *pgx.Conn) error {
		_, err := c.Exec(ctx, "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3; SET tcp_user_timeout = 60000")
		return err
	}
	config.MaxConns = max(config.MaxConns, 4)
	if q.pool, err = pgxpool.NewWithConfig(ctx, config); err != nil {
		return nil, q.failed(ctx, "connect to", err)
	}
	if err := q.migrate(ctx); err != nil {
		q.Close()
		return nil, err
	}
	return q, nil
}

// parseURL never quotes the URL, nor passes on what the driver says about it.
func parseURL(url string) (*pgxpool.Config, error) {
	scheme, rest, found := strings.Cut(url, "://")
	// With a stray @, part of a password would be taken for the host, and be shown as such.
	end := strings.IndexAny(rest+"/", "/?#")
	clearHost := strings.Count(rest[:end], "@") <= 1 && !strings.Contains(rest[end:], "@")
	if isPostgres := found && (scheme == "postgres" || scheme == "postgresql"); isPostgres && clearHost {
		if config, err := pgxpool.ParseConfig(url); err == nil {
			return config, nil
		}
	}
	return nil, diag.Usagef("%s is not a PostgreSQL URL with valid options; write postgres://USER@HOST:PORT/DATABASE, "+
		"and put the password in PGPASSWORD or ~/.pgpass, or percent-encode it", QueueOption)
}

// Close ends the connections.
func (q *Queue) Close() { q.pool.Close() }

// migrate takes a lock, since River's migrations collide when machines start together.
func (q *Queue) migrate(ctx context.Context) error {
	pooled, err := q.pool.Acquire(ctx)
	if err != nil {
		return q.failed(ctx, "connect to", err)
	}
	conn := pooled.Hijack()
	defer conn.Close(context.WithoutCancel(ctx)) //nolint:errcheck // the lock ends with the connection either way
	if _, err := conn.Exec(ctx, "SELECT pg_advisory_lock($1)", int64(migrationLock)); err != nil {
		return q.failed(ctx, "lock", err)
	}
	migrator, err := rivermigrate.New(riverpgxv5.New(q.pool), &rivermigrate.Config{Logger: q.riverLog()})
	if err == nil {
		_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	}
	return q.failed(ctx, "create the tables of", err)
}

// riverLog passes on only what went wrong.
func (q *Queue) riverLog() *slog.Logger { return slog.New(quiet{q.log.Handler()}) }

func (q *Queue) failed(ctx context.Context, action string, err error) error {
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return errors.New(q.secret.conceal(fmt.Sprintf("cannot %s the queue: %s", action, strings.Join(strings.Fields(err.Error()), " "))))
}

// secret is the database's password. No driver is known to print it; concealing
// it guards against one that would.
type secret string

func (s secret) conceal(text string) string {
	if s == "" {
		return text
	}
	return strings.ReplaceAll(text, string(s), "[password]")
}

// concealer keeps a secret out of a log's messages and their attributes.
type concealer struct {
	slog.Handler
	secret secret
}

func (c concealer) Handle(ctx context.Context, r slog.Record) error {
	clean := slog.NewRecord(r.Time, r.Level, c.secret.conceal(r.Message), r.PC)
	for a := range r.Attrs {
		if text := c.secret.conceal(a.Value.String()); text != a.Value.String() {
			a = slog.String(a.Key, text)
		}
		clean.AddAttrs(a)
	}
	return c.Handler.Handle(ctx, clean)
}

func (c concealer) WithAttrs(attrs []slog.Attr) slog.Handler {
	return concealer{c.Handler.WithAttrs(attrs), c.secret}
}

// quiet drops records below warnings.
type quiet struct{ slog.Handler }

func (q quiet) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && q.Handler.Enabled(ctx, level)
}

func (q quiet) WithAttrs(attrs []slog.Attr) slog.Handler { return quiet{q.Handler.WithAttrs(attrs)} }
