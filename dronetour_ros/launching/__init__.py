"""What the launch files share. Only this package imports ROS's `launch`."""
