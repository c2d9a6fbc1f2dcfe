"""What OpenSim itself makes of a model. Nothing here uses labkit's geometry."""

import contextlib
import tempfile

import numpy as np
from scipy.spatial.transform import Rotation

with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # it opens a log in the working folder
    import opensim

    opensim.Logger.removeFileSink()
    opensim.Logger.setLevelString("error")


class Judge:
    """A loaded model. Lengths are in mm, and poses are in ground."""

    def __init__(self, path):
        self.model = opensim.Model(str(path))
        self.state = self.model.initSystem()
        self.coordinates = {each.getName(): each for each in self.model.getCoordinateSet()}
        self.defaults = {name: each.getValue(self.state) for name, each in self.coordinates.items()}

    def pose(self, **degrees):
        """Set the named coordinates, and all others to their defaults."""
        for name, coordinate in self.coordinates.items():
            if not coordinate.getLocked(self.state):
                value = np.radians(degrees[name]) if name in degrees else self.defaults[name]
                coordinate.setValue(self.state, float(value), False)
        self.model.realizePosition(self.state)
        return self

    def body(self, name):
        transform = self.model.getBodySet().get(name).getTransformInGround(self.state)
        pose = np.eye(4)
        pose[:3, :3] = [[transform.R().get(row, column) for column in range(3)] for row in range(3)]
        pose[:3, 3] = 1000 * transform.p().to_numpy()
        return pose

    def bodies(self):
        return np.array([self.body(each.getName()) for each in self.model.getBodySet()])

    def markers(self, body=None):
        return {
            each.getName(): 1000 * each.getLocationInGround(self.state).to_numpy()
            for each in self.model.getMarkerSet()
            if body in (None, each.getParentFrame().findBaseFrame().getName())
        }

    def helical_axis(self, coordinate, body):
        """A point and the direction about which a body turns when a coordinate rises from the default pose."""
        turned = self.pose(**{coordinate: np.degrees(self.defaults[coordinate]) + 15}).body(body)
        motion = turned @ np.linalg.inv(self.pose().body(body))
        direction = Rotation.from_matrix(motion[:3, :3]).as_rotvec()
        point = np.linalg.lstsq(np.eye(3) - motion[:3, :3], motion[:3, 3], rcond=1e-8)[0]
        return point, direction / np.linalg.norm(direction)

    def from_standing(self, trial, body):
        """The rotation and the shift that take a body from a standing trial to the default pose."""
        markers = self.pose().markers(body)
        ours = np.array(list(markers.values()))
        theirs = np.array([np.nanmean(trial.markers[name], axis=0) for name in markers])
        rotation = Rotation.align_vectors(ours - ours.mean(axis=0), theirs - theirs.mean(axis=0))[0]
        return rotation, ours.mean(axis=0) - rotation.apply(theirs.mean(axis=0))


def distance(point, axis):
    return np.linalg.norm(np.cross(point - axis[0], axis[1]))


def read_mot(path):
    """The times and the columns, as OpenSim's two readers agree on them."""
    table, storage = opensim.TimeSeriesTable(str(path)), opensim.Storage(str(path))
    assert storage.isInDegrees()
    assert storage.getSize() == table.getNumRows()
    columns = {name: table.getDependentColumn(name).to_numpy() for name in table.getColumnLabels()}
    return np.array(table.getIndependentColumn()), columns
