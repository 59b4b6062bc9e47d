package httpapi

import (
	"context"
	"time"

	"seisd/daemon/internal/detect"
	"seisd/internal/store"
)

// mostExamined bounds the detections that one request holds against the catalogue.
const mostExamined = 20_000

func (s *Server) addDetectionRoutes() {
	route(s, get("/v1/detections", "listDetections", "List the arrivals that no catalogue event explains, latest first"), s.listDetections)
}

type detectionView struct {
	store.Detection
	Explanation *detect.Explanation `json:"explanation,omitempty"`
}

type detectionList struct {
	Detections []detectionView `json:"detections"`
	More
}

func (s *Server) listDetections(ctx context.Context, in *struct {
	Start     string `query:"start"`
	End       string `query:"end"`
	Explained string `query:"explained" default:"false" enum:"true,false,all"`
	Paging
}) (*reply[detectionList], error) {
	filter := filterReader{location: "query."}
	span := filter.span(in.Start, in.End)
	if filter.err != nil {
		return nil, filter.err
	}
	if in.Cursor != "" {
		span.End = in.after.Time.Add(-time.Microsecond)
	}
	found, err := s.Store.Detections(ctx, span, mostExamined)
	if err != nil {
		return nil, err
	}
	views := []detectionView{}
	for i := 0; i < len(found) && len(views) <= in.Limit; i++ {
		explanation, err := detect.Explain(ctx, s.Store, found[i])
		if err != nil {
			return nil, err
		}
		if in.Explained == "all" || (in.Explained == "true") == (explanation != nil) {
			views = append(views, detectionView{found[i], explanation})
		}
	}
	views, more := paginate(in.Paging, views, func(d detectionView) cursor { return cursor{Time: d.Time} })
	if more.NextCursor == nil && len(found) == mostExamined { // a short page, but not the last
		more = after(cursor{Time: found[len(found)-1].Time})
	}
	return &reply[detectionList]{detectionList{views, more}}, nil
}
