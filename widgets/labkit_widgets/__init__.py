"""View components for labkit's steps. They know no biomechanics, and are not a public interface."""

from labkit_widgets._clickable_figure import ClickableFigure
from labkit_widgets._closing import close_all
from labkit_widgets._file_chooser import FileChooser
from labkit_widgets._point_picker import PointPicker
from labkit_widgets._scene import Scene
from labkit_widgets._uploader import Uploader

__all__ = ["ClickableFigure", "FileChooser", "PointPicker", "Scene", "Uploader", "close_all"]
