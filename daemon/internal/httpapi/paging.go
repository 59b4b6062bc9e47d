package httpapi

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"net/url"
	"reflect"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"seisd/internal/analysis"
	"seisd/internal/store"
)

// Paging is the query of every list.
type Paging struct {
	Limit  int    `query:"limit" default:"100" minimum:"1" maximum:"10000"`
	Cursor string `query:"cursor" doc:"next_cursor of the page before."`

	after   cursor
	request url.URL
}

// A cursor is the sort key of a page's last row. A list uses the fields it needs.
type cursor struct {
	Time   time.Time `json:"t,omitzero"`
	Number store.ID  `json:"n,omitempty"`
	ID     string    `json:"i,omitempty"`
}

// Resolve implements huma.Resolver.
func (p *Paging) Resolve(ctx huma.Context) []error {
	p.request = ctx.URL()
	if p.Cursor == "" {
		return nil
	}
	text, err := base64.RawURLEncoding.DecodeString(p.Cursor)
	if err != nil || json.Unmarshal(text, &p.after) != nil {
		return []error{&huma.ErrorDetail{Location: "query.cursor", Message: "is not a next_cursor of this daemon"}}
	}
	return nil
}

// More ends the body of every list.
type More struct {
	NextCursor *string `json:"next_cursor" doc:"Null on the last page."`
}

// paginate takes rows read with a limit one above the page's, and drops the extra one.
func paginate[Row any](p Paging, rows []Row, key func(Row) cursor) ([]Row, More) {
	if len(rows) <= p.Limit {
		return rows, More{}
	}
	return rows[:p.Limit], after(key(rows[p.Limit-1]))
}

func after(last cursor) More {
	text, _ := json.Marshal(last) // stored times are within the years that JSON takes
	return More{new(base64.RawURLEncoding.EncodeToString(text))}
}

// nextLink is the Link header that leads to the next page, or "".
func (p Paging) nextLink(more More) string {
	if more.NextCursor == nil {
		return ""
	}
	query := p.request.Query()
	query.Set("cursor", *more.NextCursor)
	return "<" + p.request.EscapedPath() + "?" + query.Encode() + `>; rel="next"`
}

// Format is the query of an answer that is also a table.
type Format struct {
	Format string `query:"format" default:"json" enum:"json,csv"`
}

// A tableReply is a JSON body, or its rows as CSV.
type tableReply struct {
	ContentType string `header:"Content-Type"`
	Link        string `header:"Link" doc:"Leads to the next page, if there is one."`
	Body        any
}

const csvType = "text/csv; charset=utf-8"

func tableOrJSON[Row, Body any](format Format, rows []Row, body Body) (*tableReply, error) {
	if format.Format != "csv" {
		return &tableReply{Body: body}, nil
	}
	text, err := csvOf(rows)
	return &tableReply{ContentType: csvType, Body: text}, err
}

func csvOf[Row any](rows []Row) ([]byte, error) {
	var text bytes.Buffer
	err := analysis.TableOf("", rows).WriteCSV(&text)
	return text.Bytes(), err
}

// withTable documents both forms of a tableReply.
func withTable[Body any](s *Server, op huma.Operation) huma.Operation {
	op.Responses = map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{
		"application/json": {Schema: schemaOf[Body](s)},
		"text/csv":         {Schema: &huma.Schema{Type: huma.TypeString}},
	}}}
	return op
}

func schemaOf[T any](s *Server) *huma.Schema {
	return s.api.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[T](), true, "")
}
