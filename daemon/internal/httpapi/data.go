package httpapi

import (
	"context"

	"seisd/internal/store"
)

func (s *Server) addDataRoutes() {
	route(s, get("/v1/rejects", "listRejects", "List the messages that could not be used, newest first"), s.listRejects)
	route(s, get("/v1/rejects/{id}/data", "getRejectData", "The bytes that were rejected"), func(ctx context.Context, in *IDPath) (*download, error) {
		data, err := s.Store.RejectData(ctx, in.id)
		return &download{binaryType, data}, orMissing(err, "reject %d", in.id)
	})
}

type rejectList struct {
	Rejects []store.Reject `json:"rejects"`
	More
}

func (s *Server) listRejects(ctx context.Context, in *struct{ Paging }) (*reply[rejectList], error) {
	rejects, err := s.Store.Rejects(ctx, in.after.Number, in.Limit+1)
	rejects, more := paginate(in.Paging, rejects, func(r store.Reject) cursor { return cursor{Number: r.ID} })
	return &reply[rejectList]{rejectList{rejects, more}}, err
}
