package s3

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	xml "github.com/minio/xxml"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

const (
	// tagsField is the header that brings an object's tags, and the name under which the record's
	// metadata keep them. Both hold a URL query. User metadata cannot have this name.
	tagsField = "X-Amz-Tagging"
	// These limits are S3's. It counts lengths in UTF-16 code units.
	maxTags, maxTagKeyLength, maxTagValueLength = 10, 128, 256
)

type tag struct{ Key, Value string }

// tagging is the XML form of an object's tags. TagSet is nil if that element is missing.
type tagging struct{ TagSet *tagSet }

type tagSet struct{ Tag []tag }

// parseTags reads tags from a URL query, and sorts them by key.
func parseTags(query string) (tags []tag, err error) {
	values, err := url.ParseQuery(query)
	if err != nil {
		return nil, guard.InvalidArgument.Errorf("%s is not of the form key=value&key=value, escaped as in an address", tagsField)
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		for _, value := range values[key] {
			tags = append(tags, tag{key, value})
		}
	}
	return tags, nil
}

func (o object) tags() []tag {
	tags, _ := parseTags(o.Metadata[tagsField]) // Only setTags writes this field.
	return tags
}

// setTags replaces all of the object's tags, if the new ones are valid.
func (o *object) setTags(tags []tag) error {
	if len(tags) > maxTags {
		return guard.InvalidTag.Errorf("an object can have at most %d tags", maxTags)
	}
	values := make(url.Values)
	for _, t := range tags {
		switch {
		case t.Key == "" || !validTagText(t.Key, maxTagKeyLength):
			return guard.InvalidTag.Errorf("a tag's key needs 1 to %d printable characters", maxTagKeyLength)
		case !validTagText(t.Value, maxTagValueLength):
			return guard.InvalidTag.Errorf("the value of the tag %q can have at most %d characters, which must be printable", t.Key, maxTagValueLength)
		case values.Has(t.Key):
			return guard.InvalidTag.Errorf("two tags have the key %q", t.Key)
		}
		values.Set(t.Key, t.Value)
	}
	if o.Metadata[tagsField] = values.Encode(); len(tags) == 0 {
		delete(o.Metadata, tagsField)
	}
	return nil
}

func validTagText(text string, maxLength int) bool {
	printable := utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) })
	return printable && len(utf16.Encode([]rune(text))) <= maxLength
}

func (x *exchange) getTags() error {
	o, err := x.lookup(x.bucket, x.key)
	if err != nil {
		return err
	}
	return x.reply.setXML("Tagging", tagging{&tagSet{o.tags()}})
}

func (x *exchange) putTags() error {
	var request tagging
	if err := xml.Unmarshal(x.document, &request); err != nil || request.TagSet == nil {
		return guard.MalformedXML.Errorf("the body is not a Tagging element with a TagSet")
	}
	return x.retag(request.TagSet.Tag)
}

func (x *exchange) deleteTags() error { return x.retag(nil) }

// retag writes the object's record again with other tags. Its content, ETag and time stay as they are.
func (x *exchange) retag(tags []tag) error {
	return x.accept(func(c tree.Change) error {
		record, err := c.Current(x.path())
		o := object{record}
		if err != nil {
			return err
		} else if !o.exists() {
			return errNoKey(x.key)
		}
		o.Metadata = o.metadata()
		// A write that changes nothing would still cost a volume.
		if err := o.setTags(tags); err != nil || o.Metadata[tagsField] == record.Metadata[tagsField] {
			return err
		}
		o.Stamp, o.Repeated = c.Stamp(), false
		return c.Put(o.Record)
	})
}
