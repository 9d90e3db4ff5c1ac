package s3

import (
	"net/http"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// A file may have any time, but a client rejects a whole listing if it cannot parse one date in it.
// S3 has no dates before 1970, and these limits keep the year at four digits in every time zone.
var earliest, latest = time.Unix(0, 0).UTC(), time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// modified returns the time that replies give for a record: its own, or the nearest that clients can parse.
func modified(r volume.Record) time.Time {
	// Time.Before and Time.After overflow at the far end of the seconds that a file can have.
	switch seconds := r.Modified.Unix(); {
	case seconds < earliest.Unix():
		return earliest
	case seconds >= latest.Unix():
		return latest
	}
	return r.Modified.UTC()
}

func (o object) lastModified() string { return modified(o.Record).Format(http.TimeFormat) }

func xmlTime(r volume.Record) string { return modified(r).Format("2006-01-02T15:04:05.999Z") }
